import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { withDeadline, type Clock } from "../../../hal/clock.js";
import { InputError } from "../../input/input-error.js";
import type { Synthesizer } from "./synthesis-job.js";
import type { SynthesisOutcome } from "./synthesis-worker.js";

const TIMEOUT_S = 600;
/** By default short-lived garbage may take 48 MB, which is never given back. */
const resourceLimits = { maxYoungGenerationSizeMb: 6 };

/** Synthesis off the main thread, one job at a time. A worker that fails or hangs is replaced. */
export class SynthesisThread {
  #worker: Worker | undefined;

  constructor(private readonly clock: Clock) {}

  readonly synthesize: Synthesizer = async (job) => {
    const worker = this.start();
    const late = (): Error => new Error(`synthesis took over ${TIMEOUT_S} s; use fewer rings`);
    // Without this, a job's deadline would outlive `stop` and keep the process alive.
    const exit = new AbortController();
    const abort = (): void => exit.abort();
    worker.once("exit", abort).postMessage(job);
    try {
      const answer = once(worker, "message", { signal: exit.signal });
      const [outcome] = (await withDeadline(this.clock, 1000 * TIMEOUT_S, answer, late)) as [
        SynthesisOutcome,
      ];
      if ("refusal" in outcome) throw new InputError(outcome.refusal);
      return outcome.table;
    } catch (error) {
      if (!(error instanceof InputError)) await this.stop();
      throw error;
    } finally {
      worker.off("exit", abort);
    }
  };

  /** Call it early, so that the first change does not wait for the worker to load. */
  start(): Worker {
    if (this.#worker) return this.#worker;
    const worker = new Worker(new URL("./synthesis-worker.js", import.meta.url), {
      resourceLimits,
    });
    worker.on("error", () => {
      if (this.#worker === worker) this.#worker = undefined;
    });
    return (this.#worker = worker);
  }

  async stop(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }
}
