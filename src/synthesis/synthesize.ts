// From a plan to its codes:
//
//   cells.ts          finds where each ring lies;
//   job.ts            gives each beam its goal, and its elements' true states (states/);
//   error-margins.ts  leaves room for the plan's calibration error, if it states one;
//   steering.ts       tries tables until one meets the plan;
//   candidate.ts      makes one table, and measures it (judging/);
//   beam.ts           designs one beam's weights (weights/) and chooses its codes (rounding/).
//
// The minimax design and shaped rounding both minimise the least-squares problem in fit/.

import type { ElementError } from "../../hal/states.js";
import type { ArraySpec } from "../array/array-file.js";
import { magnitudesOf, scaled, type ComplexVector } from "../numerics/complex-vector.js";
import { radians, uOf } from "../rings/geometry.js";
import type { Plan } from "../rings/plan.js";
import { methodWeights } from "./beam.js";
import { problemsOf } from "./candidate.js";
import { formCells } from "./cells.js";
import { hasShortAttenuator } from "./drive.js";
import { designForCalibrationError } from "./error-margins.js";
import { jobOf, type Job } from "./job.js";
import {
  floorWarnings,
  nullWarnings,
  underFloorWarnings,
  weakWarnings,
} from "./judging/element-warnings.js";
import { inputWarnings } from "./judging/input-warnings.js";
import { missesOf } from "./judging/misses.js";
import {
  gratingWarnings,
  squintWarnings,
  tightnessWarnings,
  wrapWarnings,
  zoneImageWarnings,
} from "./judging/warnings.js";
import { leavingOut } from "./states/beam-states.js";
import { weakElements } from "./states/weak-elements.js";
import { steeredTable } from "./steering.js";
import type { Table } from "./table.js";
import { sincCosineWeights } from "./weights/sinc-cosine.js";

/** The codes for a plan, with the figures that they give on an array with these known errors. */
export function synthesize(
  plan: Plan,
  array: ArraySpec,
  calibration: readonly ElementError[] = [],
): Table {
  const job = jobOfPlan(plan, array, calibration);
  const table = designForCalibrationError(job, tableOfJob);
  const warnings = [...table.warnings, ...zoneImageWarnings(table), ...methodWarnings(job, table)];
  return { ...table, warnings };
}

/** The weights that each ring should radiate, before any rounding. The largest has size 1. */
export function exactWeights(
  plan: Plan,
  array: ArraySpec,
  calibration: readonly ElementError[] = [],
): ComplexVector[] {
  return problemsOf(jobOfPlan(plan, array, calibration))
    .map((problem) => methodWeights(problem))
    .map((weights) => scaled(weights, 1 / Math.max(...magnitudesOf(weights))));
}

function jobOfPlan(plan: Plan, array: ArraySpec, calibration: readonly ElementError[]): Job {
  const cells = formCells(plan, array);
  const models =
    plan.method === "minimax"
      ? null
      : cells.map(({ centerDeg, tauDeg, alpha }) =>
          sincCosineWeights(array, uOf(centerDeg!), radians(tauDeg!), alpha!),
        );
  return jobOf({ plan, array, calibration, cells, models });
}

/** The job's table. Weak elements are used for what they can give, or left out if that is better. */
export function tableOfJob(job: Job): Table {
  const warnings = [inputWarnings, gratingWarnings].flatMap((of) =>
    of(job.cells, job.plan, job.array),
  );
  let table = steeredTable(job);
  const weak = job.states.map(weakElements);
  if (weak.some((beam) => beam.length > 0)) {
    const states = job.states.map((beam, i) =>
      leavingOut(
        beam,
        weak[i]!.map(({ index }) => index),
      ),
    );
    const without = steeredTable({ ...job, states });
    const areLeftOut = !isWorthUsing(job.plan, table, without);
    if (areLeftOut) table = without;
    warnings.push(...weakWarnings(weak, areLeftOut));
  }
  return { ...table, warnings: [...warnings, ...table.warnings] };
}

/** Weak elements may cost more gain than this only if they bring this much CIR. */
const [NEGLIGIBLE_GAIN_DB, DECISIVE_CIR_DB] = [0.05, 15];

function isWorthUsing(plan: Plan, using: Table, without: Table): boolean {
  const fewerMisses = missesOf(plan, without).length - missesOf(plan, using).length;
  if (fewerMisses !== 0) return fewerMisses > 0;
  const cirDb = (using.figures.worstCirDb ?? 0) - (without.figures.worstCirDb ?? 0);
  const gainDb = using.figures.weakestGainDb - without.figures.weakestGainDb;
  return cirDb > DECISIVE_CIR_DB || (cirDb >= 0 && gainDb > -NEGLIGIBLE_GAIN_DB);
}

function methodWarnings(
  { plan, array, cells, models, grounds, states }: Job,
  table: Table,
): string[] {
  if (models) {
    return [
      ...wrapWarnings(table.rings, array),
      ...squintWarnings(table, plan),
      ...underFloorWarnings(table, models, states[0]!),
    ];
  }
  const nulls = nullWarnings(cells, grounds);
  return [
    ...nulls,
    ...tightnessWarnings(table, plan, nulls.length > 0),
    ...(hasShortAttenuator(states[0]!) ? floorWarnings(table, states[0]!) : []),
  ];
}
