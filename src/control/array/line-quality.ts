import type { LinkCounters } from "../../../hal/array.js";
import type { Clock } from "../../../hal/clock.js";

const WINDOW_S = 20;
/**
 * On a simulated line at 115,200 baud, about 5% of heartbeats are repeated with 1 byte in 1,000
 * damaged, and 40% with 1 in 100.
 */
const POOR_SHARE = 0.2;
/** One outage is no poor line. The repeats must span this many heartbeats, or be this many. */
const LEAST_EVIDENCE = { heartbeats: 3, repeats: 20 };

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
    // The counters do not say which requests were repeated, so this is an upper bound.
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
    const heartbeats = samples.filter((sample) => sample.repeated > 0).length;
    const isEvident = heartbeats >= LEAST_EVIDENCE.heartbeats || repeated >= LEAST_EVIDENCE.repeats;
    if (!isEvident || repeated < POOR_SHARE * requests) return null;
    const cause = `about ${repeated} of ${requests} requests were repeated in the last ${WINDOW_S} s`;
    return `the line to the array is poor: ${cause}; check its cable and baud rate`;
  }

  #recent(): Sample[] {
    const oldestMs = this.clock.nowMs() - 1000 * WINDOW_S;
    return this.#samples.filter(({ atMs }) => atMs > oldestMs);
  }
}
