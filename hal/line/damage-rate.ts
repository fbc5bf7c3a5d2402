/** Each outcome weighs this much less than the next, so about the last 32 count. */
const FORGETTING = 1 / 32;
/** A new line is taken to have carried this many sound bytes, so one early loss changes little. */
const PRIOR_BYTES = 300;

/**
 * Estimates the share of bytes that a line damages, from the exchanges that were lost: losses over
 * the bytes that came through. A lost exchange counts for half its bytes, those before the damage.
 */
export class DamageRate {
  #losses = 0;
  #lateReplies = 0;
  #soundBytes = PRIOR_BYTES;

  get perByte(): number {
    return this.#losses / this.#soundBytes;
  }

  /** Whether timeouts mostly end in a late reply. A lost delimiter, too, makes one now and then. */
  get lineIsSlow(): boolean {
    return this.#lateReplies > this.#losses / 2;
  }

  /** `bytes` are those of the request and its reply. */
  note(outcome: "answered" | "lost", bytes: number): void {
    const lost = outcome === "lost";
    this.#losses = (1 - FORGETTING) * this.#losses + (lost ? 1 : 0);
    this.#lateReplies *= 1 - FORGETTING;
    this.#soundBytes = (1 - FORGETTING) * this.#soundBytes + (lost ? bytes / 2 : bytes);
  }

  /** An exchange that was noted as lost was only slow. */
  noteLateReply(): void {
    this.#losses = Math.max(0, this.#losses - 1);
    this.#lateReplies++;
  }

  reset(): void {
    this.#losses = this.#lateReplies = 0;
    this.#soundBytes = PRIOR_BYTES;
  }
}
