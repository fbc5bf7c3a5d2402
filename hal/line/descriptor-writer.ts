import { writeSync } from "node:fs";
import { MAX_UNSENT_BYTES, STOPPED_READING } from "./line.js";

const FULL_BUFFER_RETRY_MS = 5;

export const wouldBlock = (error: unknown): boolean =>
  ["EAGAIN", "EINTR"].includes((error as NodeJS.ErrnoException).code ?? "");

/**
 * Writes to a non-blocking terminal. It retries a full buffer on a timer, because waiting for
 * "writable" on serialport 13's poller cancels the wait for "readable".
 */
export class DescriptorWriter {
  #unsent: Uint8Array = new Uint8Array();
  #retry: NodeJS.Timeout | undefined;

  constructor(
    private readonly descriptor: number,
    private readonly onFailure: (reason: string) => void,
  ) {}

  get unsentBytes(): number {
    return this.#unsent.length;
  }

  write(bytes: Uint8Array): void {
    this.#unsent = this.#unsent.length > 0 ? Buffer.concat([this.#unsent, bytes]) : bytes;
    if (this.#unsent.length > MAX_UNSENT_BYTES) this.onFailure(STOPPED_READING);
    else if (!this.#retry) this.#flush();
  }

  discard(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
    this.#unsent = new Uint8Array();
  }

  #flush(): void {
    this.#retry = undefined;
    try {
      this.#unsent = this.#unsent.subarray(writeSync(this.descriptor, this.#unsent));
    } catch (error) {
      if (!wouldBlock(error)) return this.onFailure((error as Error).message);
    }
    if (this.#unsent.length > 0) {
      this.#retry = setTimeout(() => this.#flush(), FULL_BUFFER_RETRY_MS);
    }
  }
}
