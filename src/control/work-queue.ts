import { ErrorCode, RpcError } from "../../protocol/rpc-error.js";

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
    this.#length++;
    const result = this.#tail.then(job).finally(() => this.#length--);
    this.#tail = result.then(
      () => {},
      () => {},
    );
    return result;
  }
}
