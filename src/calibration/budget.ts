// How a number of readings is shared among the beams, and among the stages of each.
import type { ReadingKind } from "../../hal/receivers/receiver.js";
import { InputError } from "../input/input-error.js";
import { clamp } from "../numerics/clamp.js";
import type { Bench } from "./bench.js";
import { PILOT_PHASES, WATCH_READINGS } from "./pilot.js";
import { READINGS_PER_LOOK } from "./survey.js";

/** Trying a pilot sweeps it twice. With power, the survey then reads it alone. */
export const PILOT_READINGS = 2 * PILOT_PHASES;
const PILOT_ALONE: Record<ReadingKind, number> = { iq: 0, power: PILOT_PHASES + 1 };
/** The first beam's pilot is swept a third time, attenuated. */
export const LEVEL_TEST_READINGS = PILOT_PHASES;
/** Settings kept out of the fit. Each is read twice. */
const [LEAST_CHECKS, MOST_CHECKS, SHARE_OF_CHECKS] = [2, 200, 0.015];

/** What is left to do for a beam once it has a pilot, at the least. */
const leastAfterPilot = ({ elements, reads }: Bench): number =>
  (elements - 1) * READINGS_PER_LOOK[reads] +
  PILOT_ALONE[reads] +
  WATCH_READINGS +
  2 * LEAST_CHECKS;

export const leastPerBeam = (bench: Bench): number => PILOT_READINGS + leastAfterPilot(bench);

/** How many beams a budget reaches, with room for one pilot that turns out dead. */
export function beamsWithin(maxReadings: number, alreadyTaken: number, bench: Bench): number {
  const reserve = alreadyTaken + LEVEL_TEST_READINGS + PILOT_READINGS;
  const reached = Math.floor((maxReadings - reserve) / leastPerBeam(bench));
  if (reached >= 1) return Math.min(bench.beams, reached);
  const kind = bench.reads === "iq" ? "I and Q" : "power alone";
  throw new InputError(
    `${maxReadings} readings are too few for ${bench.elements} elements by ${kind}; allow at least ${reserve + leastPerBeam(bench)}`,
  );
}

/** For each code of each chain. On typical parts these give over 50 dB of CIR. */
const READINGS_PER_CODE: Record<ReadingKind, number> = { iq: 0.7, power: 1.2 };
const DEFAULT_DURATION_MS = 3 * 60_000;
/** Enough to learn the errors that all chains have in common, however slow the receiver. */
const LEAST_DEFAULT_OVER_LEAST = 3;
/** Small arrays are quick to read, and have few chains to learn their common errors from. */
const SMALL_ARRAY_READINGS = 1000;
const MOST_DEFAULT_READINGS = 300_000;

export function defaultReadings(bench: Bench, readingMs: number): number {
  const { elements, beams, axes, reads } = bench;
  const codes = axes.phase.codes.length + axes.attenuation.codes.length + 1;
  const plenty = Math.max(
    SMALL_ARRAY_READINGS,
    beams * elements * codes * READINGS_PER_CODE[reads],
  );
  const wanted = Math.min(plenty, MOST_DEFAULT_READINGS, DEFAULT_DURATION_MS / readingMs);
  return Math.floor(Math.max(wanted, LEAST_DEFAULT_OVER_LEAST * beams * leastPerBeam(bench)));
}

export interface BeamBudget {
  /** How many chains the survey may look at twice more. */
  readonly secondLooks: number;
  readonly checks: number;
}

const SHARE_OF_SECOND_LOOKS = 0.06;

/** What the survey and the checks leave goes to groups. */
export function beamBudget(readings: number, bench: Bench): BeamBudget {
  const least = READINGS_PER_LOOK[bench.reads];
  const spare = readings - leastAfterPilot(bench);
  const extraChecks = Math.min(Math.max(SHARE_OF_CHECKS * readings, 12), spare / 8);
  return {
    secondLooks: Math.floor((SHARE_OF_SECOND_LOOKS * spare) / (2 * least)),
    checks: Math.floor(clamp(LEAST_CHECKS + extraChecks, LEAST_CHECKS, MOST_CHECKS)),
  };
}
