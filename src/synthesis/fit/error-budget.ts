import { amplitudeOf } from "../../numerics/decibels.js";

/** What a direction is to a beam. */
export type Kind = "cell" | "skirt" | "rival" | "ground" | "sky" | "zone";

/**
 * How the aims give way together when not all can be had: the error allowed in each kind of
 * direction, in dB against the cell's level, from the best rung to the worst. A zone's error is
 * against its own limit. Floors give way before flatness does, and zones last of all.
 */
// prettier-ignore
const LADDER_DB: Readonly<Record<Kind, readonly number[]>> = {
  rival:  [-120,   -75,   -60,   -55,   -47,   -28,  0],
  cell:   [ -50,   -39, -38.2, -37.6,   -33,   -22, -6],
  skirt:  [ -50,   -39, -38.2, -37.6,   -33,   -22, -6],
  ground: [ -60,   -39,   -37,   -26,   -21,   -14,  0],
  sky:    [ -50,   -26, -23.5,   -16,   -13,    -9,  0],
  zone:   [  -6,  -1.2,    -1,  -0.8,  -0.6,  -0.4, 40],
};

/** A search that is short of this rung goes on for longer. */
export const GOOD_RUNG = -65;

/** The last rung on which the zones are met. */
export const LAST_ZONE_RUNG = LADDER_DB.rival.at(-2)!;

export const clamp = (value: number, low: number, high: number): number =>
  Math.min(high, Math.max(low, value));

/** Reads across from one row to another, carrying straight on past the ends. */
function readAcross(value: number, from: readonly number[], to: readonly number[]): number {
  let step = 0;
  while (step < from.length - 2 && value > from[step + 1]!) step++;
  const share = (value - from[step]!) / (from[step + 1]! - from[step]!);
  return to[step]! + share * (to[step + 1]! - to[step]!);
}

/** A rung is named by the leakage, in dB, that it allows into a co-channel cell. Lower is better. */
export function rungOf(kind: Kind, error: number): number {
  return readAcross(20 * Math.log10(Math.max(error, 1e-15)), LADDER_DB[kind], LADDER_DB.rival);
}

export function allowedError(kind: Kind, rung: number): number {
  return amplitudeOf(readAcross(rung, LADDER_DB.rival, LADDER_DB[kind]));
}
