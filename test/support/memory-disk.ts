import { sleep } from "../../hal/clock.js";

/** A folder in memory that loses, when its power is cut, whatever was not synced. */
export class MemoryDisk {
  files = new Map();
  full = false;
  writes = 0;
  #durable = new Map();

  /** `step` runs before and after each operation, and is where a crash can fall. */
  folder(clock, step = () => sleep(clock, 1)) {
    const operation =
      (work) =>
      async (...args) => {
        await step();
        const result = await work(...args);
        await step();
        return result;
      };
    return {
      path: "disk",
      read: operation((name) => this.files.get(name)),
      write: operation(async (name, text) => {
        this.writes++;
        this.files.set(name, text.slice(0, text.length / 2));
        if (this.full) throw new Error("ENOSPC: no space left on device");
        await step();
        this.files.set(name, text);
      }),
      rename: operation((from, to) => {
        if (!this.files.has(from)) throw new Error(`ENOENT: ${from}`);
        this.files.set(to, this.files.get(from));
        this.files.delete(from);
      }),
      remove: operation((name) => this.files.delete(name)),
      sync: operation(() => (this.#durable = new Map(this.files))),
    };
  }

  /** Each name keeps its latest file or its last synced one, by chance. */
  cutPower(random) {
    for (const [name, text] of this.files) if (random() < 0.5) this.#durable.set(name, text);
    this.files = new Map(this.#durable);
  }
}
