// A weak element can be held to what it can give, or left out. Either may be better, so a job that
// has any is designed both ways.

import type { Plan } from "../../rings/plan.js";
import type { Job } from "../job.js";
import { weakWarnings } from "../judging/element-warnings.js";
import { missesOf } from "../judging/misses.js";
import { leavingOut } from "../states/beam-states.js";
import { weakElements } from "../states/weak-elements.js";
import type { Table } from "../table.js";
import { steeredTable } from "./limits.js";

/** Weak elements may cost more gain than this only if they bring this much CIR. */
const [NEGLIGIBLE_GAIN_DB, DECISIVE_CIR_DB] = [0.05, 15];

function isWorthUsing(plan: Plan, using: Table, without: Table): boolean {
  const fewerMisses = missesOf(plan, without).length - missesOf(plan, using).length;
  if (fewerMisses !== 0) return fewerMisses > 0;
  const cirDb = (using.figures.worstCirDb ?? 0) - (without.figures.worstCirDb ?? 0);
  const gainDb = using.figures.weakestGainDb - without.figures.weakestGainDb;
  return cirDb > DECISIVE_CIR_DB || (cirDb >= 0 && gainDb > -NEGLIGIBLE_GAIN_DB);
}

export function tableWithWeakElements(job: Job): Table {
  const using = steeredTable(job);
  const weak = job.states.map(weakElements);
  if (weak.every((beam) => beam.length === 0)) return using;
  const indices = weak.map((beam) => beam.map(({ index }) => index));
  const states = job.states.map((beam, i) => leavingOut(beam, indices[i]!));
  const without = steeredTable({ ...job, states });
  const table = isWorthUsing(job.plan, using, without) ? using : without;
  return { ...table, warnings: [...weakWarnings(weak, table === without), ...table.warnings] };
}
