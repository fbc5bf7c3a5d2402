import { join } from "node:path";
import { withDeadline, type Clock } from "../../../hal/clock.js";
import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { Raise } from "../events.js";
import { seal, unseal, type Envelope } from "./envelope.js";
import type { Folder } from "./folder.js";

export interface StoreContext {
  readonly folder: Folder;
  readonly clock: Clock;
  readonly raise: Raise;
}

export type Loaded<T> = { readonly value: T } | "absent" | "lost";

const DISK_TIMEOUT_MS = 10_000;

/**
 * One value on disk, in two copies, so that a damaged file costs nothing that was acknowledged.
 * Saving has two steps: all that needs space comes before the array changes, the renames after.
 * Run one save at a time.
 */
export class Store<T> {
  #behind = false;
  readonly #copies: readonly string[];
  #sequence = 0;

  constructor(
    name: string,
    private readonly context: StoreContext,
  ) {
    this.#copies = [`${name}.json`, `${name}.copy.json`];
  }

  /** The disk may not hold the value last saved, which should be saved again. */
  get behind(): boolean {
    return this.#behind;
  }

  async load(): Promise<Loaded<T>> {
    const { folder, raise } = this.context;
    // A process killed before its last sync leaves names that a power cut would still take back.
    await this.#inTime(folder.sync()).catch(() => {});
    const copies = await Promise.all(this.#copies.map((name) => this.#read(name)));
    if (copies.every((copy) => copy === "absent")) return "absent";
    const whole = copies.filter((copy) => typeof copy === "object");
    const [newest] = whole.sort((a, b) => b.sequence - a.sequence);
    this.#sequence = newest?.sequence ?? 0;
    this.#behind = whole[1]?.sequence !== this.#sequence;
    for (const name of this.#copies.filter((_, index) => copies[index] === "damaged")) {
      const outcome = newest ? "using the last good copy" : "no good copy is left";
      raise("stateDamaged", `${join(folder.path, name)} is damaged; ${outcome}`);
      // Copied and not moved: a crash now must not make lost state look like a first start.
      const keep = async (): Promise<void> =>
        folder.write(`${name}.damaged`, (await folder.read(name)) ?? "");
      await this.#inTime(keep()).catch(() => {});
    }
    return newest ? { value: newest.value as T } : "lost";
  }

  /** Writes the value beside the old one, which stays in force. */
  async prepare(value: T): Promise<void> {
    const { folder } = this.context;
    const text = seal({ sequence: ++this.#sequence, value });
    const writes = this.#copies.map((name) => folder.write(`${name}.new`, text));
    try {
      await this.#inTime(Promise.allSettled(writes).then(() => Promise.all(writes)));
    } catch (error) {
      const removals = this.#copies.map((name) => folder.remove(`${name}.new`));
      await this.#inTime(Promise.allSettled(removals)).catch(() => {});
      throw error;
    }
  }

  /** Puts the prepared value in force. */
  async publish(): Promise<void> {
    const { folder } = this.context;
    this.#behind = true;
    for (const name of this.#copies) await this.#inTime(folder.rename(`${name}.new`, name));
    await this.#inTime(folder.sync());
    this.#behind = false;
  }

  async save(value: T): Promise<void> {
    await this.prepare(value);
    await this.publish();
  }

  async #read(name: string): Promise<Envelope | "absent" | "damaged"> {
    const { folder } = this.context;
    // A file that cannot be read is as good as a damaged one.
    const text = await this.#inTime(folder.read(name)).catch(() => "");
    if (text === undefined) return "absent";
    return unseal(text, join(folder.path, name)) ?? "damaged";
  }

  async #inTime<Result>(work: Promise<Result>): Promise<Result> {
    const { clock, folder } = this.context;
    const late = (): Error => new Error(`no answer in ${DISK_TIMEOUT_MS / 1000} s`);
    try {
      return await withDeadline(clock, DISK_TIMEOUT_MS, work, late);
    } catch (error) {
      const cause = `cannot save (${(error as Error).message}); free space, or check the disk`;
      throw new RpcError(ErrorCode.notSaved, `${folder.path}: ${cause}`);
    }
  }
}
