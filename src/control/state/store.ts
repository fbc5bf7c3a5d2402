/**
 * The setup on disk, in two copies, so that a damaged file costs nothing that was acknowledged.
 * Saving has two steps: `prepare` does all that needs space, and `publish` only renames.
 *
 * Invariants:
 * 1. A copy is only ever replaced by renaming a file that is whole and synced.
 * 2. What is published is the setup that was prepared last, and saves do not overlap.
 * 3. Each prepared setup has a higher sequence number than any on disk, and the highest is loaded.
 * 4. `holds` is true only of a setup whose two copies and their names are synced.
 * 5. A setup has a table exactly when it has a plan.
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import type { Raise } from "../runtime/events.js";
import { allEnded } from "../runtime/promises.js";
import { seal, unseal, type Envelope } from "./envelope.js";
import type { Folder } from "./folder.js";
import { EMPTY_SETUP, reviveSetup, type Setup } from "./setup.js";

const COPIES = ["state.json", "state.copy.json"];

export class Store {
  /** Undefined while the copies may differ. */
  #saved: Setup | undefined;
  #prepared: Setup | undefined;
  #isWriting = false;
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

  /** Writes the setup beside the one in force. */
  async prepare(setup: Setup): Promise<void> {
    assert(!this.#isWriting, "two saves overlap");
    assert((setup.plan === null) === (setup.table === null), "a plan and its table were parted");
    const { folder } = this;
    const text = seal({ sequence: ++this.#sequence, value: setup });
    [this.#isWriting, this.#prepared] = [true, undefined];
    try {
      await allEnded(COPIES.map((name) => folder.write(`${name}.new`, text)));
      this.#prepared = setup;
    } catch (error) {
      await Promise.allSettled(COPIES.map((name) => folder.remove(`${name}.new`)));
      throw error;
    } finally {
      this.#isWriting = false;
    }
  }

  /** Puts the prepared setup in force. After a failure the disk may hold it or the one before. */
  async publish(setup: Setup): Promise<void> {
    assert(this.#prepared === setup, "a setup was published that was not prepared");
    [this.#isWriting, this.#prepared, this.#saved] = [true, undefined, undefined];
    try {
      for (const name of COPIES) await this.folder.rename(`${name}.new`, name);
      await this.folder.sync();
      this.#saved = setup;
    } finally {
      this.#isWriting = false;
    }
  }

  async save(setup: Setup): Promise<void> {
    await this.prepare(setup);
    await this.publish(setup);
  }

  async #read(name: string): Promise<Envelope | "absent" | "damaged"> {
    // A file that cannot be read is as good as a damaged one.
    const text = await this.folder.read(name).catch(() => "");
    if (text === undefined) return "absent";
    return unseal(text, join(this.folder.path, name)) ?? "damaged";
  }
}
