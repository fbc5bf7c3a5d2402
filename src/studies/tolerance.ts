import type { ElementError } from "../../hal/states.js";
import { seededRandom, type Random } from "../../sim/random.js";
import { InputError } from "../input/input-error.js";
import { multiplied, type ComplexVector } from "../numerics/complex-vector.js";
import { findRoot } from "../numerics/root.js";
import { degrees } from "../rings/geometry.js";
import type { Plan } from "../rings/plan.js";
import { elementResponse, tableWeights } from "../synthesis/elements.js";
import {
  measureTable,
  powerOfWeights,
  worstCirDb,
  type PowerSource,
} from "../synthesis/judging/measure.js";
import { unmetRequirements } from "../synthesis/judging/requirements.js";
import type { Table } from "../synthesis/table.js";

const MAX_TRIALS = 100_000;

/** Errors that the calibration misses: normally distributed, and independent between elements. */
export interface ErrorSpread {
  readonly gainRmsDb: number;
  readonly phaseRmsDeg: number;
}

interface TrialOptions {
  readonly trials: number;
  readonly seed?: number;
  /** The array's fixed errors, which each trial's random ones come on top of. */
  readonly errors?: readonly ElementError[];
  /** What to try in place of the table's codes, such as the weights before rounding. */
  readonly weights?: readonly ComplexVector[] | undefined;
  readonly onProgress?: (done: number, total: number) => void;
}

export interface Tolerance extends ErrorSpread {
  readonly trials: number;
  readonly seed: number;
  /** Percentiles over the trials. Null if no two rings share a channel. */
  readonly worstCirDb: Readonly<Record<"min" | "p5" | "p50" | "p95" | "max", number>> | null;
  /** The share of trials, from 0 to 1, that meet `require` and the keep-out zones. */
  readonly shareMet: number;
}

const normal = (random: Random): number =>
  Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

/** One trial's errors. An element has the same error in every beam. */
export function randomErrors(
  elements: number,
  spread: ErrorSpread,
  random: Random,
): ElementError[] {
  return Array.from({ length: elements }, (_, n) => ({
    element: n + 1,
    gainDb: spread.gainRmsDb * normal(random),
    phaseDeg: spread.phaseRmsDeg * normal(random),
  }));
}

function runTrials<Outcome>(
  table: Table,
  spread: ErrorSpread,
  { trials, seed = 1, errors, weights = tableWeights(table, errors), onProgress }: TrialOptions,
  measure: (power: PowerSource) => Outcome,
): Outcome[] {
  if (!Number.isInteger(trials) || trials < 1 || trials > MAX_TRIALS) {
    throw new InputError(`trials: is ${trials}; give a whole number from 1 to ${MAX_TRIALS}`);
  }
  const { elements, spacing } = table.array;
  const random = seededRandom(seed);
  return Array.from({ length: trials }, (_, trial) => {
    const response = elementResponse(randomErrors(elements, spread, random), 0, elements);
    const radiated = weights.map((beam) => multiplied(beam, response));
    const outcome = measure(powerOfWeights(radiated, spacing));
    onProgress?.(trial + 1, trials);
    return outcome;
  });
}

function percentile(values: readonly number[], percent: number): number {
  const sorted = Float64Array.from(values).sort();
  const at = ((sorted.length - 1) * percent) / 100;
  const below = sorted[Math.floor(at)]!;
  return below + (at % 1) * (sorted[Math.ceil(at)]! - below);
}

function checkSpread(key: keyof ErrorSpread, value: number, most: number): void {
  if (value >= 0 && value <= most) return;
  throw new InputError(`${key}: is ${value}; give a number from 0 to ${most}`);
}

/** What is left of a table's figures on arrays with random errors. */
export function toleranceTrials(
  table: Table,
  plan: Plan,
  options: ErrorSpread & TrialOptions,
): Tolerance {
  const { gainRmsDb, phaseRmsDeg, trials, seed = 1 } = options;
  checkSpread("gainRmsDb", gainRmsDb, 20);
  checkSpread("phaseRmsDeg", phaseRmsDeg, 180);
  const outcomes = runTrials(table, options, options, (power) => {
    const measured = measureTable(table, plan, power);
    const met = unmetRequirements(plan, measured).length === 0;
    return { cirDb: measured.figures.worstCirDb, met };
  });
  const cirs = outcomes.flatMap(({ cirDb }) => cirDb ?? []);
  const at = (percent: number): number => percentile(cirs, percent);
  return {
    gainRmsDb,
    phaseRmsDeg,
    trials,
    seed,
    worstCirDb:
      cirs.length > 0 ? { min: at(0), p5: at(5), p50: at(50), p95: at(95), max: at(100) } : null,
    shareMet: outcomes.filter(({ met }) => met).length / trials,
  };
}

/** The range searched, as a weight's rms error over its magnitude. */
const [LEAST_ERROR, MOST_ERROR] = [1e-7, 0.5];

/** Gain and phase errors that scatter equal power: 1 dB scatters as much as 6.6°. */
const evenSpread = (error: number): ErrorSpread => ({
  gainRmsDb: (20 / Math.LN10) * error,
  phaseRmsDeg: degrees(error),
});

/**
 * The largest errors at which 95% of the trials keep this worst CIR.
 * Null if the table falls short of it even with none, or no two rings share a channel.
 */
export function calibrationNeeded(
  table: Table,
  cirDb: number,
  options: TrialOptions,
): ErrorSpread | null {
  if (table.figures.worstCirDb === null) return null;
  // Every size of error reuses the same seed, so this is smooth, and nearly linear in logError.
  const marginDb = (logError: number): number => {
    const spread = evenSpread(Math.exp(logError));
    const cirs = runTrials(table, spread, options, (power) => worstCirDb(table, power)!);
    return percentile(cirs, 5) - cirDb;
  };
  const logError = findRoot(marginDb, Math.log(LEAST_ERROR), Math.log(MOST_ERROR), 0.02);
  if (logError !== null) return evenSpread(Math.exp(logError));
  return marginDb(Math.log(MOST_ERROR)) > 0 ? evenSpread(MOST_ERROR) : null;
}
