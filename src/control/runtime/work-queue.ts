import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";

/** Runs jobs one at a time, in order. */
export class WorkQueue {
  #tail: Promise<unknown> = Promise.resolve();
  #length = 0;
  #jobsEnded = 0;

  /** Leave the limit out only where all who add jobs are limited themselves. */
  constructor(private readonly limit = Infinity) {}

  /** Counts the job that is running too. */
  get length(): number {
    return this.#length;
  }

  get jobsEnded(): number {
    return this.#jobsEnded;
  }

  /** Resolves when the jobs that are in the queue now have ended. */
  async drained(): Promise<void> {
    await this.#tail;
  }

  async run<T>(job: () => Promise<T>): Promise<T> {
    if (this.#length >= this.limit) {
      const cause = `${this.limit} commands are waiting; send it again when they are answered`;
      throw new RpcError(ErrorCode.busy, cause);
    }
    return this.#append(job);
  }

  /** For a job that many ask for: all who ask while it waits share one run. Never refused. */
  shared<T>(job: () => Promise<T>): () => Promise<T> {
    let waiting: Promise<T> | undefined;
    return () =>
      (waiting ??= this.#append(() => {
        waiting = undefined;
        return job();
      }));
  }

  #append<T>(job: () => Promise<T>): Promise<T> {
    this.#length++;
    const result = this.#tail.then(job).finally(() => {
      this.#length--;
      this.#jobsEnded++;
    });
    this.#tail = Promise.allSettled([result]).then(() => {});
    return result;
  }
}
