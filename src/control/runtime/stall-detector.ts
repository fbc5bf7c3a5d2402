import type { Clock } from "../../../hal/clock.js";

/** Finds work that has outlived all its deadlines, which only a restart can mend. */
export class StallDetector {
  #lastProgress: unknown;
  #progressAtMs = 0;

  /** `progress` gives a value that changes as the work goes on, and null while there is none. */
  constructor(
    private readonly clock: Clock,
    private readonly work: string,
    private readonly limitS: number,
    private readonly progress: () => unknown,
  ) {}

  /** Takes a sample, so call it several times within the limit. */
  check(): string | null {
    const [progress, nowMs] = [this.progress(), this.clock.nowMs()];
    if (progress === null || progress !== this.#lastProgress) this.#progressAtMs = nowMs;
    this.#lastProgress = progress;
    if (nowMs - this.#progressAtMs <= 1000 * this.limitS) return null;
    return `${this.work} has made no progress for ${this.limitS} s; restart the controller`;
  }
}
