// What to tell of a plan whose limits could not all be met.

import { quoted } from "../../input/text.js";
import { sum } from "../../numerics/statistics.js";
import type { Plan } from "../../rings/plan.js";
import type { Table } from "../table.js";
import { isLeast, isSpread, missesOf, type LimitName, type Standing } from "./misses.js";
import { missedZones } from "./requirements.js";

/** Rounding is partly chance, so the value offered lies this far outside the one reached. */
const OFFER_MARGIN = { levelDb: 0.5, gainDb: 0.1, spread: 1.05 };

function offerDb({ name, reachedDb }: Standing): number {
  if (isSpread(name)) return Math.ceil(reachedDb * OFFER_MARGIN.spread * 100) / 100;
  const marginDb = name === "minGainDb" ? OFFER_MARGIN.gainDb : OFFER_MARGIN.levelDb;
  return isLeast(name)
    ? Math.floor((reachedDb - marginDb) * 10) / 10
    : Math.ceil((reachedDb + marginDb) * 10) / 10;
}

const listed = (words: readonly string[]): string =>
  words.length > 1 ? `${words.slice(0, -1).join(", ")} and ${words.at(-1)}` : words[0]!;

/** The limits in conflict are those that any of the tables tried had to give up. */
export function conflictOf(plan: Plan, table: Table, tried: readonly Table[]): string | undefined {
  const misses = missesOf(plan, table);
  const missesOfEach = [misses, ...tried.map((each) => missesOf(plan, each))];
  const names = new Set(missesOfEach.flat().map(({ name }) => name));
  // The sentence for a missed zone already gives the level that was reached.
  if (misses.length === 0 || [...names].every((name) => typeof name === "number")) return undefined;
  const wordsOf = (name: LimitName): string =>
    typeof name === "number" ? `maxLevelDb of ${quoted(table.keepOut[name]!.name)}` : name;
  const all = listed([...names].map(wordsOf));
  const verdict = names.size > 1 ? `${all} could not be met together` : `${all} could not be met`;
  // The nearest table may have been too poor in other ways to keep.
  const totalDb = (standings: Standing[]): number => sum(standings.map(({ missDb }) => missDb));
  const offers = missesOfEach.reduce((a, b) => (totalDb(b) < totalDb(a) ? b : a));
  const nearest = listed(offers.map((miss) => `${wordsOf(miss.name)}: ${offerDb(miss)}`));
  const remedies = [
    "ask for that",
    ...(plan.rounding === "nearest" ? ["set rounding: shaped"] : []),
    ...(plan.method === "minimax" ? [] : ["design with method: minimax"]),
    ...(names.size > 1 ? ["loosen another of them"] : []),
  ];
  return `${verdict}; the nearest that can be had is ${nearest}; ${remedies.join(", ")}, or use more elements or finer steps`;
}

/** Where the nearest codes were kept for their CIR, and zones were the reason. */
export function fallbackWarnings(shaped: Table, nearest: Table): string[] {
  if (missedZones(nearest).length === 0) return [];
  const levels = shaped.keepOut.map(
    ({ name, levelDb }) => `${levelDb.toFixed(1)} dB in ${quoted(name)}`,
  );
  return [
    `shaping reached ${levels.join(" and ")}, but at a CIR of ${shaped.figures.worstCirDb!.toFixed(1)} dB, which is under nearest rounding's, so the nearest codes are used; make the zones narrower, looser or further off, or use finer steps`,
  ];
}

/** Where the limits were met at a cost in CIR that the plan did not allow for. */
export function costWarnings(plan: Plan, table: Table, nearest: Table): string[] {
  if (plan.require.minCirDb !== undefined) return [];
  return [
    `the plan's limits lower the CIR to ${table.figures.worstCirDb!.toFixed(1)} dB, under the ${nearest.figures.worstCirDb!.toFixed(1)} dB of nearest rounding; loosen them, or give minCirDb to say how much is needed`,
  ];
}
