import { join } from "node:path";
import { EMPTY_SETUP, reviveSetup, type Setup } from "../planning/setup.js";
import type { Raise } from "../runtime/events.js";
import { seal, unseal, type Envelope } from "./envelope.js";
import type { Folder } from "./folder.js";

const COPIES = ["state.json", "state.copy.json"];

/**
 * The setup on disk, in two copies, so that a damaged file costs nothing that was acknowledged.
 * Saving has two steps: all that needs space comes before the array changes, the renames after.
 * Run one save at a time.
 */
export class Store {
  /** Undefined while the copies may differ. */
  #saved: Setup | undefined;
  #sequence = 0;

  constructor(
    private readonly folder: Folder,
    private readonly raise: Raise,
  ) {}

  /** Whether both copies hold this very object. */
  holds(setup: Setup): boolean {
    return this.#saved === setup;
  }

  /** The newest whole copy; an empty setup in a new folder, and if there is none. */
  async load(): Promise<{ setup: Setup; lost: boolean }> {
    const { folder } = this;
    const copies = await Promise.all(COPIES.map((name) => this.#read(name)));
    const whole = copies.filter((copy) => typeof copy === "object");
    const [newest, other] = whole.sort((a, b) => b.sequence - a.sequence);
    const setup = newest ? reviveSetup(newest.value as Setup) : EMPTY_SETUP;
    const damaged = COPIES.filter((_, index) => copies[index] === "damaged");
    this.#sequence = newest?.sequence ?? 0;
    // Files that could not be read this time are not written over until there is a change to save.
    if (!newest || other?.sequence === newest.sequence) this.#saved = setup;
    for (const name of damaged) {
      const outcome = newest ? "using the last good copy" : "no good copy is left";
      this.raise("stateDamaged", `${join(folder.path, name)} is damaged; ${outcome}`);
      // Copied and not moved: a crash now must not make lost state look like a first start.
      const keep = async (): Promise<void> =>
        folder.write(`${name}.damaged`, (await folder.read(name)) ?? "");
      await keep().catch(() => {});
    }
    return { setup, lost: !newest && damaged.length > 0 };
  }

  /** Writes the setup beside the old one. Returns the function that puts it in its place. */
  async prepare(setup: Setup): Promise<() => Promise<void>> {
    const { folder } = this;
    const text = seal({ sequence: ++this.#sequence, value: setup });
    const writes = COPIES.map((name) => folder.write(`${name}.new`, text));
    const failure = (await Promise.allSettled(writes)).find((write) => write.status === "rejected");
    if (failure) {
      await Promise.allSettled(COPIES.map((name) => folder.remove(`${name}.new`)));
      throw failure.reason;
    }
    return async () => {
      this.#saved = undefined;
      for (const name of COPIES) await folder.rename(`${name}.new`, name);
      await folder.sync();
      this.#saved = setup;
    };
  }

  async save(setup: Setup): Promise<void> {
    const publish = await this.prepare(setup);
    await publish();
  }

  async #read(name: string): Promise<Envelope | "absent" | "damaged"> {
    // A file that cannot be read is as good as a damaged one.
    const text = await this.folder.read(name).catch(() => "");
    if (text === undefined) return "absent";
    return unseal(text, join(this.folder.path, name)) ?? "damaged";
  }
}
