// Searches for a table that meets the plan's limits and zones.
//
// The fit holds each beam to the limits, but it sees one beam at a time, at sampled directions, and
// rounding is partly chance. So each table is measured, and while it misses:
//
//   1. the limits are pursued at any cost, each aimed tighter by what it was last missed by;
//   2. the plan is designed without its limits, which is best where they are out of reach;
//   3. the limits that this misses are eased, to find how much of them can be had.
//
// If no table meets the plan, the nearest is kept, and says which limits conflict.
//
// The constants were tuned by trial on seeded plans that require all the figures of release 0.1.0.

import { amplitudeOf } from "../../numerics/decibels.js";
import type { Goal } from "../fit/goal.js";
import type { Job } from "../job.js";
import { conflictOf, costWarnings, fallbackWarnings } from "../judging/limit-warnings.js";
import {
  isLeast,
  isSpread,
  missesOf,
  shortfallDb,
  spreadDb,
  standingsOf,
  type LimitName,
  type Standing,
} from "../judging/misses.js";
import type { Table } from "../table.js";
import { betterNearest, candidateOf, improved, type Candidate } from "./candidate.js";
import { compromisesOf, nearestMiss } from "./compromises.js";

/** Retries go on up to this many, or on a long array until they have rounded this many elements. */
const [MOST_RETRIES, RETRY_ELEMENTS] = [16, 5000];
/** Enough to find the gain that can be had to 0.25 dB, and a floor to 1 dB. */
const MOST_COMPROMISES = 5;
/** After the first retry a miss of this many dB is out of reach, and after the nth, one of 1/√n of it. */
const HOPELESS_DB = 5;
/** A table whose cells are this much less flat than at the first try no longer serves them. */
const MOST_SPOILING_DB = 3;
/** An aim moves in by its miss and this much more, but by no more than the most. */
const [EXTRA_TIGHTENING_DB, MOST_TIGHTENING_DB] = [0.05, 0.5];
/** An aim moves out by this share of the room that its limit was met with. */
const LOOSENING = 0.5;
/** The fit allows for the worst of leaks that add up, so an aim for CIR may lie this far outside. */
const MOST_CIR_LOOSENING_DB = 4;

/** How far inside each limit the fit is to aim, in dB of error. */
type Margins = Map<LimitName, number>;

function adjust(margins: Margins, standings: readonly Standing[]): void {
  for (const { name, missDb } of standings) {
    const stepDb =
      missDb > 0 ? Math.min(missDb + EXTRA_TIGHTENING_DB, MOST_TIGHTENING_DB) : LOOSENING * missDb;
    const leastDb = name === "minCirDb" ? -MOST_CIR_LOOSENING_DB : 0;
    margins.set(name, Math.max(leastDb, (margins.get(name) ?? 0) + stepDb));
  }
}

function retried(goal: Goal, retry: number, margins: Margins): Goal {
  const limits = { ...goal.limits };
  const zones = [...goal.zones];
  for (const [name, marginDb] of margins) {
    if (typeof name === "number") {
      zones[name] = { ...zones[name]!, maxLevelDb: zones[name]!.maxLevelDb - marginDb };
    } else if (isSpread(name)) limits[name]! *= amplitudeOf(-marginDb);
    else limits[name]! += isLeast(name) ? marginDb : -marginDb;
  }
  return { ...goal, limits, zones, roomForCir: 2 * goal.roomForCir, retry };
}

/** Tables for the job, in the order to try them. */
function* candidatesOf(job: Job): Generator<Candidate> {
  const { plan, array } = job;
  const first = candidateOf(job);
  yield first;
  // Nothing in the nearest codes to a model depends on the limits.
  if (job.models && plan.rounding === "nearest") return;
  const margins: Margins = new Map();
  const retries = Math.min(MOST_RETRIES, Math.ceil(RETRY_ELEMENTS / array.elements));
  for (let retry = 1, latest = first; retry <= retries; retry++) {
    latest = improved(
      job,
      latest,
      job.goals.map((goal) => retried(goal, retry, margins)),
    );
    if (spreadDb(plan, latest.table) > spreadDb(plan, first.table) + MOST_SPOILING_DB) break;
    yield latest;
    const standings = standingsOf(plan, latest.table);
    if (standings.some(({ missDb }) => missDb > HOPELESS_DB / Math.sqrt(retry))) break;
    adjust(margins, standings);
  }
  if (Object.keys(plan.require).length === 0) return;
  const free = candidateOf({ ...job, goals: job.goals.map((goal) => ({ ...goal, limits: {} })) });
  yield free;
  yield* compromisesOf(job, free.table, Math.min(MOST_COMPROMISES, retries));
}

export function steeredTable(job: Job): Table {
  const { plan } = job;
  const tried: Candidate[] = [];
  for (const candidate of candidatesOf(job)) {
    tried.push(candidate);
    if (missesOf(plan, candidate.table).length === 0) break;
  }
  const cost = ({ table }: Candidate): number => shortfallDb(plan, table);
  const best = tried.reduce((a, b) => (cost(b) < cost(a) ? b : a));

  // Shaping may cost CIR only where it meets limits that the nearest codes miss.
  let { table } = best;
  const warnings: string[] = [];
  const nearest = betterNearest(job, best);
  if (nearest && missesOf(plan, nearest).length <= missesOf(plan, table).length) {
    warnings.push(...fallbackWarnings(table, nearest));
    table = nearest;
  } else if (nearest) warnings.push(...costWarnings(plan, table, nearest));
  const tables = tried.map((each) => each.table);
  const conflict = tried.length > 1 && conflictOf(plan, nearestMiss(plan, table, tables), tables);
  return { ...table, ...(conflict && { conflict }), warnings };
}
