import type { Clock } from "../../../hal/clock.js";

const WINDOW_MS = 1000;

/** How often something happens, and when it last did. */
export class RateMeter {
  #count = 0;
  #windowStartMs: number;
  #lastMs = -Infinity;
  #rateHz = 0;

  constructor(private readonly clock: Clock) {
    this.#windowStartMs = clock.nowMs();
  }

  mark(): void {
    this.#closeWindow();
    this.#count++;
    this.#lastMs = this.clock.nowMs();
  }

  /** Infinity until the first mark. */
  get ageMs(): number {
    return this.clock.nowMs() - this.#lastMs;
  }

  /** Over the last whole window, to a tenth. */
  get rateHz(): number {
    this.#closeWindow();
    return this.#rateHz;
  }

  #closeWindow(): void {
    const spanMs = this.clock.nowMs() - this.#windowStartMs;
    if (spanMs < WINDOW_MS) return;
    this.#rateHz = Math.round((10_000 * this.#count) / spanMs) / 10;
    this.#count = 0;
    this.#windowStartMs += spanMs;
  }
}
