// From readings to a checked calibration. It is pure, and yields as `fitErrors` does.
import type { ReadingKind } from "../../hal/receivers/receiver.js";
import type { ElementError } from "../../hal/states.js";
import { bestScale, times } from "../numerics/complex.js";
import { decibels } from "../numerics/decibels.js";
import { sum } from "../numerics/statistics.js";
import { beamErrors } from "../synthesis/states/beam-errors.js";
import { erraticElements, withoutElements } from "./erratic.js";
import { fitErrors } from "./fit/fit-errors.js";
import { rowsOfFit } from "./rows.js";
import { checkTotalsOf, pooled, relativeError, stepsOf } from "./self-check.js";
import type { CheckTotals, Reception } from "./self-check.js";
import type { Measurement } from "./take-readings.js";
import { allowedCirDb, blindSpots, errorLeftOf, judgeReadings, type ErrorLeft } from "./verdict.js";

/** What a calibration found, and what it is worth. */
export interface CalibrationSummary {
  readonly readings: number;
  readonly receiver: ReadingKind;
  /** Of one reading, against one element at full drive. */
  readonly noiseDb: number;
  /** The first this many were measured. Any others get their mean. */
  readonly beams: number;
  /** Dead in one beam or more. */
  readonly deadElements: readonly number[];
  /** On readings that were not fitted. */
  readonly errorLeft: ErrorLeft;
  /** The worst CIR that this error leaves five rings like the paper's. */
  readonly allowedCirDb: number;
  /** What the readings say nothing of. */
  readonly unseen: readonly string[];
  readonly warnings: readonly string[];
}

export interface Calibrated {
  readonly rows: ElementError[];
  readonly summary: CalibrationSummary;
  /** The error that the previous calibration leaves, if that is plainly less. */
  readonly previousIsBetter: ErrorLeft | undefined;
}

/**
 * Compares rows with each beam's checks. The receiver's gain is known only for the fitted rows, so
 * other rows are first scaled to those by least squares.
 */
function* check(
  rows: readonly ElementError[],
  fitted: { readonly rows: readonly ElementError[]; readonly receptions: readonly Reception[] },
  { bench, beams }: Measurement,
): Generator<void, CheckTotals[]> {
  const totals: CheckTotals[] = [];
  for (const [k, beam] of beams.entries()) {
    yield;
    const settings = beam.first.map(({ setting }) => setting);
    const steps = stepsOf(rows, beam.beamIndex, settings, bench);
    yield;
    const aim = stepsOf(fitted.rows, beam.beamIndex, settings, bench);
    const { background, scale } = fitted.receptions[k]!;
    const nearest = times(scale, bestScale(steps.flat(), aim.flat()));
    const { signal } = checkTotalsOf(aim, beam, { background, scale }, bench);
    totals.push({ ...checkTotalsOf(steps, beam, { background, scale: nearest }, bench), signal });
  }
  return totals;
}

/** The share of the chains that are dead, and that the rows take to be alive. */
function shareOfDeathsMissed(rows: readonly ElementError[], { bench, beams }: Measurement): number {
  const missed = beams.map(({ beamIndex, survey }) => {
    const { re, im } = beamErrors(rows, beamIndex, bench.elements).response;
    return re.filter((_, n) => (re[n] !== 0 || im[n] !== 0) && !survey.gains.has(n + 1)).length;
  });
  return sum(missed) / (bench.elements * beams.length);
}

/** Two errors, each estimated from this many checks, count as equal within this many dB. */
const marginDb = (checks: number): number => 1.5 + 12 / Math.sqrt(checks);

export function* estimate(
  whole: Measurement,
  previous: readonly ElementError[] = [],
): Generator<void, Calibrated> {
  const { receiverName, bench, path } = whole;
  let fit = yield* fitErrors(bench, whole.beams);
  yield;
  const erratic = erraticElements(whole.beams, fit, bench.elements);
  const beams = whole.beams.map((beam, k) =>
    erratic[k]!.length > 0 ? withoutElements(beam, erratic[k]!) : beam,
  );
  if (erratic.flat().length > 0) fit = yield* fitErrors(bench, beams);
  const measurement = { ...whole, beams };

  const { rows, scales, commonOnly } = yield* rowsOfFit(fit, bench, path);
  const asHeard = (errors: readonly ElementError[]): readonly ElementError[] =>
    path.length > 0 ? errors.concat(path) : errors;
  const receptions = scales.map((scale, k) => ({ scale, background: fit.backgrounds[k]! }));
  const fitted = { rows: asHeard(rows), receptions };
  const totals = yield* check(fitted.rows, fitted, measurement);
  yield;
  const warnings = judgeReadings(
    receiverName,
    beams.flatMap((beam) => beam.readings),
    fit,
    totals,
  );
  for (const element of new Set(erratic.flat())) {
    warnings.push(
      `element ${element} does not follow its codes, so it is marked dead; check its control lines`,
    );
  }
  const all = pooled(totals);
  const errorLeft = errorLeftOf(relativeError(all));
  const summary = {
    readings: whole.taken,
    receiver: bench.reads,
    noiseDb: decibels(all.noise / all.count / fit.unit ** 2),
    beams: beams.length,
    deadElements: [...new Set(rows.flatMap(({ element, dead }) => (dead ? [element!] : [])))],
    errorLeft,
    allowedCirDb: allowedCirDb(errorLeft),
    unseen: blindSpots(bench, beams.length, commonOnly, path.length > 0),
    warnings,
  };
  if (previous.length === 0) return { rows, summary, previousIsBetter: undefined };

  const totalsBefore = yield* check(asHeard(previous), fitted, measurement);
  const before = errorLeftOf(
    relativeError(pooled(totalsBefore)) + shareOfDeathsMissed(previous, measurement),
  );
  // To replace another, a calibration of every beam must be no worse, and one of some beams better.
  const allowedDb = marginDb(all.count) * (beams.length < bench.beams ? -1 : 1);
  return {
    rows,
    summary,
    previousIsBetter: errorLeft.levelDb > before.levelDb + allowedDb ? before : undefined,
  };
}
