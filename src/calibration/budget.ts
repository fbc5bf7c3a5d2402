// How a number of readings is shared among the beams, and among the stages of each.
import type { ReadingKind } from "../../hal/receivers/receiver.js";
import { InputError } from "../input/input-error.js";
import { clamp } from "../numerics/clamp.js";
import type { Bench } from "./bench.js";
import { PILOT_PHASES } from "./pilot.js";
import { WATCH_READINGS } from "./pilot-watch.js";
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

/** For each code of each chain. On typical parts the default gives over 50 dB of CIR. */
const DEFAULT_PER_CODE: Record<ReadingKind, number> = { iq: 0.7, power: 1.2 };
const MOST_PER_CODE = 4;
/** Small arrays are quick to read, and have few chains to learn their common errors from. */
const SMALL_ARRAY_READINGS = { byDefault: 1000, atMost: 10_000 };
/** Each takes about 1 kB of memory until it is fitted. */
const LARGE_ARRAY_READINGS = { byDefault: 300_000, atMost: 600_000 };
const DEFAULT_DURATION_MS = 3 * 60_000;
/**
 * However slow the receiver, the default is this many times the least, to learn the common errors.
 */
const ENOUGH_OVER_LEAST = 3;

/** The codes of all chains together. */
const codesOf = ({ elements, beams, axes }: Bench): number =>
  elements * beams * (axes.phase.codes.length + axes.attenuation.codes.length + 1);

const enoughFor = (bench: Bench): number => ENOUGH_OVER_LEAST * bench.beams * leastPerBeam(bench);

export function defaultReadings(bench: Bench, readingMs: number): number {
  const wanted = DEFAULT_PER_CODE[bench.reads] * codesOf(bench);
  const plenty = clamp(wanted, SMALL_ARRAY_READINGS.byDefault, LARGE_ARRAY_READINGS.byDefault);
  return Math.floor(Math.max(enoughFor(bench), Math.min(plenty, DEFAULT_DURATION_MS / readingMs)));
}

/** More than these are not worth their time or their memory, whatever is allowed. */
export function mostReadings(bench: Bench): number {
  const wanted = MOST_PER_CODE * codesOf(bench);
  return Math.max(
    enoughFor(bench),
    clamp(wanted, SMALL_ARRAY_READINGS.atMost, LARGE_ARRAY_READINGS.atMost),
  );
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
