import { WorkQueue } from "../runtime/work-queue.js";
import type { Folder } from "./folder.js";

/**
 * A reason to stay muted that outlives a restart. It is saved as an empty file, which cannot be
 * damaged, and which a full disk can still make and remove.
 */
export class PersistentFlag {
  #isSet = false;
  /** What the disk is known to say. */
  #saved: boolean | undefined;
  #timesSet = 0;
  readonly #saves = new WorkQueue();

  constructor(
    private readonly name: string,
    private readonly folder: Folder,
  ) {}

  get isSet(): boolean {
    return this.#isSet;
  }

  /** Tells a `clear` that was decided on earlier whether it has been overtaken. */
  get timesSet(): number {
    return this.#timesSet;
  }

  /** In any doubt it is set. */
  async load(): Promise<void> {
    this.#saved = this.#isSet = (await this.folder.read(this.name).catch(() => "")) !== undefined;
  }

  /** Holds at once, and holds even if saving then fails. */
  set(): Promise<void> {
    this.#isSet = true;
    this.#timesSet++;
    return this.save();
  }

  /** Takes effect once saved, unless `set` has been called since `timesSet` was read. */
  clear(timesSet: number): Promise<void> {
    return this.#saves.run(async () => {
      if (!this.#isSet || timesSet !== this.#timesSet) return;
      await this.#write(false);
      if (timesSet === this.#timesSet) this.#isSet = false;
    });
  }

  /** Takes effect at once, and leaves the saving to `save`. */
  release(): void {
    this.#isSet = false;
  }

  readonly save = this.#saves.shared(async () => {
    if (this.#saved !== this.#isSet) await this.#write(this.#isSet);
  });

  async #write(isSet: boolean): Promise<void> {
    this.#saved = undefined;
    await (isSet ? this.folder.write(this.name, "") : this.folder.remove(this.name));
    await this.folder.sync();
    this.#saved = isSet;
  }
}
