import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";

/** Runs jobs one at a time, in order. */
export class WorkQueue {
  #tail: Promise<unknown> = Promise.resolve();
  #length = 0;

  /** A queue with no limit of its own is fed only by queues and tasks that have one. */
  constructor(private readonly limit = Infinity) {}

  /** With the job that is running. */
  get length(): number {
    return this.#length;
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
    const result = this.#tail.then(job).finally(() => this.#length--);
    this.#tail = Promise.allSettled([result]).then(() => {});
    return result;
  }
}
