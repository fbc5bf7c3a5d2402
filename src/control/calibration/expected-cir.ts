// Errors that a table was not designed for raise a floor under each beam: their mean square times
// the beam's Σ|w|², in every direction. Under a cell, the floors of its co-channel beams add up.
import { statesOf } from "../../array/array-file.js";
import { allowedCirDb, errorLeftOf } from "../../calibration/verdict.js";
import { decibels, powerOf } from "../../numerics/decibels.js";
import { sum } from "../../numerics/statistics.js";
import type { Table } from "../../synthesis/table.js";

/** How far the worst place of all cells is above the mean floor. Measured on the paper's five cells. */
const WORST_OVER_MEAN_DB = 2.5;

/** Interference over carrier in the worst cell, for each unit of squared relative error. */
function sensitivityOf({ array, rings }: Table): number {
  const { gainDb } = statesOf(array);
  const floors = rings.map(({ attenuation, figures }) => {
    const drive = sum(attenuation.map((code) => (code === null ? 0 : powerOf(gainDb[code]!))));
    return drive / powerOf(figures.weakestGainDb + figures.flatnessDb);
  });
  const inCells = rings.map(({ channel, figures }, own) => {
    const rivals = floors.filter((_, other) => other !== own && rings[other]!.channel === channel);
    return sum(rivals) * powerOf(figures.flatnessDb);
  });
  return Math.max(...inCells) * powerOf(WORST_OVER_MEAN_DB);
}

const sensitivities = new WeakMap<Table, number>();

/** The table's worst CIR under this squared relative error. Null if no two rings share a channel. */
export function expectedCirDb(table: Table | null, errorPower: number): number | null {
  const designedDb = table?.figures.worstCirDb ?? null;
  if (!table || designedDb === null) return null;
  if (!sensitivities.has(table)) sensitivities.set(table, sensitivityOf(table));
  return -decibels(powerOf(-designedDb) + errorPower * sensitivities.get(table)!);
}

/** A table with no CIR is judged as one that promises this, since its zones and floors suffer alike. */
const STAND_IN_CIR_DB = 55;

/** As `expectedCirDb`, but with a figure for any table and for none. */
export const meritDb = (table: Table | null, errorPower: number): number =>
  expectedCirDb(table, errorPower) ??
  -decibels(powerOf(-STAND_IN_CIR_DB) + powerOf(-allowedCirDb(errorLeftOf(errorPower))));
