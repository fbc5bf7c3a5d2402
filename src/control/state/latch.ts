import { WorkQueue } from "../work-queue.js";
import { Store, type StoreContext } from "./store.js";

/** A reason to stay muted that outlives a restart. In any doubt it is set. */
export class Latch {
  #isSet = false;
  #savedAsSet = false;
  #timesSet = 0;
  readonly #store: Store<boolean>;
  readonly #saves = new WorkQueue();

  constructor(name: string, context: StoreContext) {
    this.#store = new Store(name, context);
  }

  get isSet(): boolean {
    return this.#isSet;
  }

  /** Tells a `clear` that was decided on earlier whether it has been overtaken. */
  get timesSet(): number {
    return this.#timesSet;
  }

  async load(): Promise<void> {
    const loaded = await this.#store.load();
    this.#isSet = typeof loaded === "object" ? loaded.value : loaded === "lost";
    this.#savedAsSet = this.#isSet;
  }

  /** Holds at once, and holds even if saving then fails. */
  set(): Promise<void> {
    this.#isSet = true;
    this.#timesSet++;
    return this.catchUp();
  }

  /** Takes effect once saved, unless `set` has been called since `timesSet` was read. */
  clear(timesSet: number): Promise<void> {
    return this.#saves.run(async () => {
      if (!this.#isSet || timesSet !== this.#timesSet) return;
      await this.#save(false);
      if (timesSet === this.#timesSet) this.#isSet = false;
    });
  }

  catchUp(): Promise<void> {
    return this.#saves.run(async () => {
      if (this.#store.behind || this.#savedAsSet !== this.#isSet) await this.#save(this.#isSet);
    });
  }

  async #save(isSet: boolean): Promise<void> {
    await this.#store.save(isSet);
    this.#savedAsSet = isSet;
  }
}
