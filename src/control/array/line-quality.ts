import type { LinkCounters } from "../../../hal/array.js";
import type { Clock } from "../../../hal/clock.js";

const WINDOW_S = 20;
/**
 * On a simulated line at 115,200 baud, about 5% of heartbeats are repeated with 1 byte in 1,000
 * damaged, and 40% with 1 in 100. The least count keeps one lost frame from being a problem.
 */
const POOR = { share: 0.2, requests: 4 };

interface Sample {
  readonly atMs: number;
  readonly requests: number;
  readonly repeated: number;
}

/** Tells from the driver's counters when the line loses so much that changes become slow. */
export class LineQuality {
  #samples: Sample[] = [];
  readonly #counted = new WeakMap<LinkCounters, LinkCounters>();

  constructor(private readonly clock: Clock) {}

  /** Call it after each heartbeat, with the counters of the connection. */
  sample(counters: LinkCounters): void {
    // Counting starts after the greeting, to which a board that has just been reset is deaf.
    const before = this.#counted.get(counters) ?? counters;
    const requests = counters.requests - before.requests;
    // One outage repeats a single request many times, and is no sign of a poor line.
    const repeated = Math.min(requests, counters.retries - before.retries);
    this.skip(counters);
    this.#samples = [...this.#recent(), { atMs: this.clock.nowMs(), requests, repeated }];
  }

  /** Leaves out what has been counted since the last sample. */
  skip(counters: LinkCounters): void {
    this.#counted.set(counters, { ...counters });
  }

  get problem(): string | null {
    const samples = this.#recent();
    const requests = samples.reduce((sum, sample) => sum + sample.requests, 0);
    const repeated = samples.reduce((sum, sample) => sum + sample.repeated, 0);
    if (repeated < Math.max(POOR.requests, POOR.share * requests)) return null;
    const cause = `${repeated} of ${requests} requests had to be repeated in the last ${WINDOW_S} s`;
    return `the line to the array is poor: ${cause}; check its cable and baud rate`;
  }

  #recent(): Sample[] {
    const oldestMs = this.clock.nowMs() - 1000 * WINDOW_S;
    return this.#samples.filter(({ atMs }) => atMs > oldestMs);
  }
}
