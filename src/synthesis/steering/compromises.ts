// A limit that is far out of reach spoils every design that pursues it, so those designs say nothing
// of what can be had. This finds that by bisection, between the limit and what a design without
// limits reaches.

import { amplitudeOf } from "../../numerics/decibels.js";
import type { Plan } from "../../rings/plan.js";
import { jobOf, type Job } from "../job.js";
import { isLeast, isSpread, missesOf, type Standing } from "../judging/misses.js";
import type { Table } from "../table.js";
import { candidateOf, type Candidate } from "./candidate.js";

/** Steering wins less than this over a design without limits. Seen on three rings of 96 elements. */
const FURTHEST = { gainDb: 8, errorDb: 32 };

/** The plan, with each missed limit this share of the way from what was reached. */
function eased(plan: Plan, misses: readonly Standing[], share: number): Plan {
  const require = { ...plan.require };
  for (const { name, reachedDb, missDb } of misses) {
    if (typeof name === "number") continue;
    const furthestDb = name === "minGainDb" ? FURTHEST.gainDb : FURTHEST.errorDb;
    const stepDb = share * Math.min(missDb, furthestDb);
    if (isSpread(name)) require[name] = reachedDb * amplitudeOf(-stepDb);
    else require[name] = reachedDb + (isLeast(name) ? stepDb : -stepDb);
  }
  return { ...plan, require };
}

/** Designs for eased limits. `free` is the job's table without its limits. */
export function* compromisesOf(job: Job, free: Table, steps: number): Generator<Candidate> {
  const misses = missesOf(job.plan, free);
  // That table already has the most CIR and the lowest zones, and a model leaves little to trade.
  if (job.models || misses.some(({ name }) => name === "minCirDb" || typeof name === "number")) {
    return;
  }
  let [met, missed] = [0, 1];
  for (let step = 0; step < steps; step++) {
    const share = (met + missed) / 2;
    const plan = eased(job.plan, misses, share);
    const candidate = candidateOf(jobOf({ ...job, plan }));
    yield candidate;
    if (missesOf(plan, candidate.table).length === 0) met = share;
    else missed = share;
  }
}

/** Of the tables that miss only limits that `kept` misses, the one that misses them by least. */
export function nearestMiss(plan: Plan, kept: Table, tried: readonly Table[]): Table {
  const names = new Set(missesOf(plan, kept).map(({ name }) => name));
  const totalDb = (table: Table): number =>
    missesOf(plan, table).reduce(
      (sum, { name, missDb }) => sum + (names.has(name) ? missDb : Infinity),
      0,
    );
  return tried.reduce((best, table) => (totalDb(table) < totalDb(best) ? table : best), kept);
}
