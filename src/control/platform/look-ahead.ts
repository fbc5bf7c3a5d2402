import type { Setup } from "../state/setup.js";
import type { Climb } from "./climb.js";
import { edgeErrorM } from "./edge-error.js";

/**
 * Shares of the tolerance. An edge never strays more than `now` at a reported altitude. The rest is
 * left for rounding, which moves the −3 dB contours of 200 six-bit elements by 15 m. The others
 * were tuned on a simulated solar aircraft's winter day, reported every 2 to 32 s.
 */
const SHARE = {
  now: 0.7,
  /** How far an edge may be expected to stray by the next report. */
  next: 0.96,
  /** How far a new table may run ahead. Under `now`, so that noise does not call for another. */
  lead: 0.64,
  /** A smaller move is not worth a push. */
  leastMove: 0.2,
  /** A step that moves an edge further is a jump, and says nothing of the next one. */
  jump: 4,
};

const PROBE_SHARE = 1e-4;

/** Chooses the altitude to design for: ahead of the platform, so that the table lasts longer. */
export class LookAhead {
  /** Where the platform was when the table last followed it. */
  #followedKm: number | undefined;

  constructor(
    private readonly climb: Climb,
    private readonly toleranceM: number,
  ) {}

  /** Null if the table in force will do until the next report. */
  aimKm(setup: Setup, altitudeKm: number | null): number | null {
    if (altitudeKm === null || !setup.table || setup.table.altitudeKm === altitudeKm) return null;
    const errorAt = (km: number): number => edgeErrorM(setup, km) / this.toleranceM;
    // Edges move in proportion to the altitude: by this many tolerances if it doubles.
    const gain = errorAt(setup.table.altitudeKm * (1 + PROBE_SHARE)) / PROBE_SHARE;
    const { lastStepKm, nextStepKm } = this.climb;
    const longerKm = Math.max(Math.abs(lastStepKm), Math.abs(nextStepKm));
    const isJump = (gain * longerKm) / altitudeKm > SHARE.jump;
    const stepKm = isJump ? 0 : nextStepKm;

    const maxLeadKm = (altitudeKm * SHARE.lead) / (gain + SHARE.lead);
    const leadKm = Math.max(-maxLeadKm, Math.min(maxLeadKm, this.#trendKm(altitudeKm, stepKm)));
    const aimKm = altitudeKm + leadKm;
    if (errorAt(altitudeKm) > SHARE.now) return aimKm;
    const wouldStray = errorAt(altitudeKm + stepKm) > SHARE.next;
    return wouldStray && errorAt(aimKm) > SHARE.leastMove ? aimKm : null;
  }

  followed(altitudeKm: number): void {
    this.#followedKm = altitudeKm;
  }

  /** Frequent reports have small steps, so a climb that goes on is expected to go as far again. */
  #trendKm(altitudeKm: number, stepKm: number): number {
    const climbedKm = altitudeKm - (this.#followedKm ?? altitudeKm);
    return stepKm !== 0 && climbedKm / stepKm > 1 ? climbedKm : stepKm;
  }
}
