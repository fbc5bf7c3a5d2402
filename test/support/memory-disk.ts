import { sleep } from "../../hal/clock.js";

/** A folder in memory that loses, when its power is cut, whatever was not synced. */
export class MemoryDisk {
  files = new Map();
  full = false;
  readOnly = false;
  writes = 0;
  stepMs = 1;
  #durable = new Map();

  folder(clock) {
    // A crash can fall at each of these.
    const step = () => sleep(clock, this.stepMs);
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
      list: async () => [...this.files.keys()],
      read: operation((name) => this.files.get(name)),
      write: operation(async (name, text) => {
        this.writes++;
        if (this.readOnly) throw new Error("EROFS: read-only file system");
        this.files.set(name, text.slice(0, text.length / 2));
        if (this.full && text) throw new Error("ENOSPC: no space left on device");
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
    for (const name of new Set([...this.files.keys(), ...this.#durable.keys()])) {
      if (random() >= 0.5) continue;
      if (this.files.has(name)) this.#durable.set(name, this.files.get(name));
      else this.#durable.delete(name);
    }
    this.files = new Map(this.#durable);
  }
}
