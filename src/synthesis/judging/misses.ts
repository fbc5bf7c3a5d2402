// How far a table is from its plan's limits, in dB of the error behind each figure, so that tables
// can be ranked.

import { decibels } from "../../numerics/decibels.js";
import type { Plan } from "../../rings/plan.js";
import type { Table } from "../table.js";
import { FIGURE_TERMS } from "./requirements.js";

export type LimitKey = keyof Plan["require"];

/** A key of `require`, or the index of a keep-out zone. */
export type LimitName = LimitKey | number;

export interface Standing {
  readonly name: LimitName;
  readonly limitDb: number;
  readonly reachedDb: number;
  /** By how many dB the error behind the figure is too large. 0 or less if it is met. */
  readonly missDb: number;
}

/** These figures are spreads, which grow in step with the error and not with its logarithm. */
export const isSpread = (name: LimitName): boolean =>
  name === "maxFlatnessDb" || name === "maxReceivedFlatnessDb" || name === "maxRippleDb";

export const isLeast = (name: LimitName): boolean => name === "minCirDb" || name === "minGainDb";

/** Keeps the ratio of two spreads finite. */
const LEAST_SPREAD_DB = 0.005;
/** A dB of gain costs the other figures about this many. Seen on the paper's five rings. */
const GAIN_WORTH = 4;

const spreadRatioDb = (a: number, b: number): number =>
  decibels(((a + LEAST_SPREAD_DB) / (b + LEAST_SPREAD_DB)) ** 2);

function standingOf(name: LimitName, limitDb: number, reachedDb: number): Standing {
  const overDb = isLeast(name) ? limitDb - reachedDb : reachedDb - limitDb;
  return {
    name,
    limitDb,
    reachedDb,
    missDb: isSpread(name) ? spreadRatioDb(reachedDb, limitDb) : overDb,
  };
}

/** How the table stands against each limit and zone, met or not. */
export function standingsOf(plan: Plan, { figures, keepOut }: Table): Standing[] {
  const ofFigures = FIGURE_TERMS.flatMap(({ figure, limit }) => {
    const [limitDb, reachedDb] = [limit && plan.require[limit], figures[figure]];
    return limit && limitDb !== undefined && reachedDb !== null
      ? [standingOf(limit, limitDb, reachedDb)]
      : [];
  });
  const ofZones = keepOut.map(({ maxLevelDb, levelDb }, i) => standingOf(i, maxLevelDb, levelDb));
  return [...ofFigures, ...ofZones];
}

export const missesOf = (plan: Plan, table: Table): Standing[] =>
  standingsOf(plan, table).filter(({ missDb }) => missDb > 0);

/** The flatness that the plan's method aims for: of the beam, or of its power on the ground. */
export const spreadDb = ({ flatOnGround }: Plan, { figures }: Table): number =>
  flatOnGround ? figures.receivedFlatnessDb : figures.flatnessDb;

/** What missing any limit at all counts for, and what missing each does, beside the dB of the miss. */
const [UNMET_DB, EACH_MISS_DB] = [1000, 1];
/** A dB of CIR, gain or flatness error that the plan does not require counts for this much. */
const UNASKED_WORTH = 0.4;
/** A cell is flat enough at this spread, and no flatter one is preferred. */
const FLAT_ENOUGH_DB = 0.25;

/** Past this many dB a limit is out of reach, and coming nearer to it is worth less and less. */
const FAR_MISS_DB = 10;

const worthOfMiss = (missDb: number): number => FAR_MISS_DB * Math.log1p(missDb / FAR_MISS_DB);

/** Lower is better. A table that meets its plan beats any that does not; its quality comes next. */
export function shortfallDb(plan: Plan, table: Table): number {
  const misses = missesOf(plan, table);
  const missedDb = misses.reduce(
    (sum, { name, missDb }) =>
      sum + EACH_MISS_DB + worthOfMiss((name === "minGainDb" ? GAIN_WORTH : 1) * missDb),
    misses.length > 0 ? UNMET_DB : 0,
  );
  const { worstCirDb, weakestGainDb } = table.figures;
  const unflatDb = Math.max(0, spreadRatioDb(spreadDb(plan, table), FLAT_ENOUGH_DB));
  return missedDb + UNASKED_WORTH * (unflatDb - (worstCirDb ?? 0) - weakestGainDb);
}
