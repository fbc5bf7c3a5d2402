import type { Clock } from "../../../hal/clock.js";

/** Reports that come more often than this are taken as they stand. */
const COAST_AFTER_S = 1;
/** A solar aircraft's climb turns into a descent in about this long. */
const MAX_COAST_S = 30;

/** Where the platform's altitude is going. */
export class Climb {
  /** The last three that differed, oldest first. */
  #altitudesKm: number[] = [];
  #rateMPerS = 0;
  #reportedMs = 0;

  constructor(private readonly clock: Clock) {}

  report(altitudeKm: number, rateMPerS: number): void {
    if (altitudeKm !== this.#altitudesKm.at(-1)) {
      this.#altitudesKm = [...this.#altitudesKm.slice(-2), altitudeKm];
    }
    this.#rateMPerS = rateMPerS;
    this.#reportedMs = this.clock.nowMs();
  }

  /** The last report, carried through a gap at the rate that came with it. */
  get nowKm(): number | null {
    const lastKm = this.#altitudesKm.at(-1);
    if (lastKm === undefined) return null;
    // Near the ground, a glide must not be carried on under it.
    return Math.max(lastKm + this.#coastedKm, lastKm / 2);
  }

  /** Between the last two altitudes that differed. */
  get lastStepKm(): number {
    const [older, last] = this.#altitudesKm.slice(-2);
    return last === undefined ? 0 : last - older!;
  }

  /**
   * The climb to expect from now until the next report: the last step, and half of its change.
   * It is counted in reports and not in seconds, so it holds on any sender's clock.
   */
  get nextStepKm(): number {
    if (this.#altitudesKm.length < 3 || this.#coastedKm !== 0) return 0;
    const [oldest, older, last] = this.#altitudesKm as [number, number, number];
    const stepKm = last - older;
    const changeKm = (stepKm - (older - oldest)) / 2;
    return stepKm + Math.sign(changeKm) * Math.min(Math.abs(changeKm), Math.abs(stepKm));
  }

  /**
   * The climb since the last report. It is timed on our clock, so in a flight that is played faster
   * than real time it falls short, which is the safe side.
   */
  get #coastedKm(): number {
    const gapS = (this.clock.nowMs() - this.#reportedMs) / 1000;
    return gapS > COAST_AFTER_S ? (this.#rateMPerS * Math.min(gapS, MAX_COAST_S)) / 1000 : 0;
  }
}
