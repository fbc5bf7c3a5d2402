// From a plan to its codes:
//
//   1. cells.ts finds where each ring lies;
//   2. weights/ gives each beam unrounded weights: the paper's, or a minimax design;
//   3. rounding/ chooses each element's state: the nearest, or all together;
//   4. judging/ measures the result, and warns.
//
// The minimax design and shaped rounding both minimise the least-squares problem in fit/.

import type { ElementError } from "../../hal/states.js";
import type { BeamCodes } from "../../protocol/code-table.js";
import { fractionalBandwidth, statesOf, type ArraySpec } from "../array/array-file.js";
import { InputError } from "../input/input-error.js";
import { scaled, magnitudesOf, type ComplexVector } from "../numerics/complex-vector.js";
import { pathGain } from "../pattern/path-gain.js";
import { spanOf } from "../pattern/span.js";
import { radians, uOf } from "../rings/geometry.js";
import type { Plan } from "../rings/plan.js";
import { nearestCodes, shapedCodes, strays, unroundedWeights, type BeamProblem } from "./beam.js";
import { formCells, zonesOf } from "./cells.js";
import { tableWeights } from "./elements.js";
import type { Goal } from "./fit/mask.js";
import { measureTable, powerOfWeights, worstCirDb, type PowerSource } from "./judging/measure.js";
import { missedZones } from "./judging/requirements.js";
import { allowForCalibrationError } from "./judging/trials.js";
import {
  fallbackWarnings,
  gratingWarnings,
  squintWarnings,
  tightnessWarnings,
  wrapWarnings,
  zoneImageWarnings,
} from "./judging/warnings.js";
import { beamErrors } from "./states/beam-errors.js";
import { beamStates, deadOf } from "./states/beam-states.js";
import type { Cell, Table, UnmeasuredTable } from "./table.js";
import { sincCosineWeights } from "./weights/sinc-cosine.js";

/** A plan's cells on an array, each with weights to keep to or an amplitude to reach. */
interface Job {
  readonly plan: Plan;
  readonly array: ArraySpec;
  readonly calibration: readonly ElementError[];
  readonly cells: readonly Cell[];
  readonly shapes: readonly Goal["shape"][];
}

/** The codes for a plan, with the figures that they give on an array with these known errors. */
export function synthesize(
  plan: Plan,
  array: ArraySpec,
  calibration: readonly ElementError[] = [],
): Table {
  const designed = tableOfJob(jobOf(plan, array, calibration));
  const table = allowForCalibrationError(designed, plan, calibration);
  const ofMethod =
    plan.method === "minimax"
      ? tightnessWarnings(table, plan)
      : [...wrapWarnings(table.rings, array), ...squintWarnings(table, plan)];
  return { ...table, warnings: [...table.warnings, ...zoneImageWarnings(table), ...ofMethod] };
}

/** The weights that each ring should radiate, before any rounding. The largest has size 1. */
export function exactWeights(
  plan: Plan,
  array: ArraySpec,
  calibration: readonly ElementError[] = [],
): ComplexVector[] {
  return problemsOf(jobOf(plan, array, calibration))
    .map(unroundedWeights)
    .map((weights) => scaled(weights, 1 / Math.max(...magnitudesOf(weights))));
}

function jobOf(plan: Plan, array: ArraySpec, calibration: readonly ElementError[]): Job {
  const cells = formCells(plan, array);
  const shapes = cells.map((cell) => shapeOf(cell, plan, array));
  return { plan, array, calibration, cells, shapes };
}

function shapeOf(cell: Cell, plan: Plan, array: ArraySpec): Goal["shape"] {
  if (plan.method === "sinc-cosine") {
    return sincCosineWeights(array, uOf(cell.centerDeg!), radians(cell.tauDeg!), cell.alpha!);
  }
  if (!plan.flatOnGround) return () => 1;
  const [gain, { low, high }] = [pathGain(plan, array), spanOf(cell)];
  return (u) => 1 / Math.sqrt(gain(Math.min(high, Math.max(low, u))));
}

interface Rounded {
  readonly table: UnmeasuredTable;
  readonly power: PowerSource;
  readonly weights: readonly ComplexVector[];
}

/** Weights that could stay close to their model leave it only for this much CIR, or a zone. */
const WORTH_STRAYING_DB = 10;

const isWorthStraying = (strayed: Table, close: Table): boolean =>
  missedZones(strayed).length < missedZones(close).length ||
  (strayed.figures.worstCirDb ?? 0) > (close.figures.worstCirDb ?? 0) + WORTH_STRAYING_DB;

/** Rounds the job's beams as its plan says, and measures the result. */
export function tableOfJob(job: Job): Table {
  const { plan, array, cells } = job;
  const problems = problemsOf(job);
  const unrounded = problems.map(unroundedWeights);
  const warnings = gratingWarnings(cells, plan, array);

  const roundedBy = (
    round: (problem: BeamProblem, weights: ComplexVector) => BeamCodes,
  ): Rounded => {
    const rings = cells.map((cell, i) => ({ ...cell, ...round(problems[i]!, unrounded[i]!) }));
    const table = { array, altitudeKm: plan.altitudeKm, earth: plan.earth, rings, warnings };
    const weights = tableWeights(table, job.calibration);
    return { table, weights, power: powerOfWeights(weights, array.spacing) };
  };
  const measured = ({ table, power }: Rounded): Table => measureTable(table, plan, power);

  const nearest = roundedBy(nearestCodes);
  if (plan.rounding === "nearest") return measured(nearest);
  const hasStrayed = ({ weights }: Rounded): boolean =>
    problems.some((problem, i) => strays(problem, weights[i]!));
  const free = roundedBy(shapedCodes);
  let shaped = measured(free);
  if (hasStrayed(free) && !hasStrayed(nearest)) {
    const close = measured(roundedBy((problem, weights) => shapedCodes(problem, weights, "usual")));
    if (!isWorthStraying(shaped, close)) shaped = close;
  }
  const nearestCirDb = worstCirDb(nearest.table, nearest.power);
  if (nearestCirDb === null || nearestCirDb <= shaped.figures.worstCirDb!) return shaped;
  const fallback = measured(nearest);
  return { ...fallback, warnings: [...warnings, ...fallbackWarnings(shaped, fallback)] };
}

function problemsOf({ plan, array, calibration, cells, shapes }: Job): BeamProblem[] {
  const nominal = statesOf(array);
  const bandwidth = fractionalBandwidth(array);
  const spans = cells.map((cell) => spanOf(cell, bandwidth));
  const zones = zonesOf(plan).map((zone) => ({ ...zone, span: spanOf(zone, bandwidth) }));
  return cells.map(({ channel }, index) => {
    const states = beamStates(nominal, beamErrors(calibration, index, array.elements));
    if (array.elements - deadOf(states).length < 2) {
      throw new InputError(
        `beam ${index + 1}: fewer than two of its elements are alive; check the calibration's dead column`,
      );
    }
    const rivals = spans.filter((_, other) => other !== index && cells[other]!.channel === channel);
    const goal = { aperture: array, cell: spans[index]!, rivals, zones, shape: shapes[index]! };
    return { goal, states };
  });
}
