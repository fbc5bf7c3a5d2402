// Sorts a calibration's rows by what they hold for. Rows that hold add up in dB and degrees, so at
// phase code p and attenuation code a, element n of a beam radiates
//
//   response[n] · P(n, p) · A(n, a),
//
// where the response comes from the rows without a code, and P and A are the nominal states with
// the rows of that code added.

import type { ElementError, ElementStates } from "../../../hal/states.js";
import type { BeamCodes } from "../../../protocol/code-table.js";
import { multiplied, zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { radians } from "../../rings/geometry.js";

/** A part's error at one code. */
export interface CodeError {
  readonly code: number;
  readonly gainDb: number;
  readonly phaseDeg: number;
}

/** The errors of one kind of part in a beam: its phase shifters, or its attenuators. */
export interface PartErrors {
  /** Those that hold for every element. */
  readonly common: CodeError[];
  /** Those of each element alone. */
  readonly own: readonly CodeError[][];
}

export interface BeamErrors {
  /** What each element multiplies every state by: 1 if it is exact, 0 if it is dead. */
  readonly response: ComplexVector;
  readonly shifters: PartErrors;
  readonly attenuators: PartErrors;
}

/** A code that is marked dead radiates nothing, and this keeps its logarithm finite. */
const DEAD_CODE_DB = -300;

interface SortedRows {
  /** At 0 the rows for every beam, and from 1 each beam's own. */
  readonly byBeam: ElementError[][];
  readonly beams: BeamErrors[];
}

// A controller keeps one calibration of some 260,000 rows over many jobs, so it is sorted once.
const sortedRows = new WeakMap<readonly ElementError[], SortedRows>();

function sortByBeam(errors: readonly ElementError[]): SortedRows {
  const byBeam: ElementError[][] = [];
  for (const row of errors) (byBeam[row.beam ?? 0] ??= []).push(row);
  return { byBeam, beams: [] };
}

function addRows(
  { response: { re, im }, shifters, attenuators }: BeamErrors,
  rows: readonly ElementError[] = [],
): void {
  for (const { element, phaseCode, attenuationCode, gainDb, phaseDeg, dead } of rows) {
    if (element !== undefined && element > re.length) continue;
    const code = phaseCode ?? attenuationCode;
    if (code !== undefined) {
      const part = phaseCode === undefined ? attenuators : shifters;
      const list = element === undefined ? part.common : part.own[element - 1]!;
      list.push({ code, gainDb: dead ? DEAD_CODE_DB : gainDb, phaseDeg });
    } else if (element !== undefined) {
      const n = element - 1;
      const size = dead ? 0 : amplitudeOf(gainDb);
      const [cos, sin] = [size * Math.cos(radians(phaseDeg)), size * Math.sin(radians(phaseDeg))];
      [re[n], im[n]] = [re[n]! * cos - im[n]! * sin, re[n]! * sin + im[n]! * cos];
    }
  }
}

/** One beam's errors. The result is shared between calls, so neither it nor the rows may change. */
export function beamErrors(
  errors: readonly ElementError[],
  beamIndex: number,
  elements: number,
): BeamErrors {
  if (!sortedRows.has(errors)) sortedRows.set(errors, sortByBeam(errors));
  const { byBeam, beams } = sortedRows.get(errors)!;
  // Beams without rows of their own are alike.
  const beam = byBeam[beamIndex + 1] ? beamIndex + 1 : 0;
  if (beams[beam]?.response.re.length === elements) return beams[beam];
  const part = (): PartErrors => ({ common: [], own: Array.from({ length: elements }, () => []) });
  const sorted = { response: zeroVector(elements), shifters: part(), attenuators: part() };
  sorted.response.re.fill(1);
  addRows(sorted, byBeam[0]);
  if (beam > 0) addRows(sorted, byBeam[beam]);
  return (beams[beam] = sorted);
}

/** Errors summed by code, in dB and degrees. */
export interface ErrorsByCode {
  readonly gainDb: Float64Array;
  readonly phaseDeg: Float64Array;
}

export function sumByCode(errors: readonly CodeError[], codes: number): ErrorsByCode {
  const sums = { gainDb: new Float64Array(codes), phaseDeg: new Float64Array(codes) };
  for (const { code, gainDb, phaseDeg } of errors) {
    sums.gainDb[code]! += gainDb;
    sums.phaseDeg[code]! += phaseDeg;
  }
  return sums;
}

/** The weights that a beam's codes radiate. */
export function weightsOfCodes(
  { phase, attenuation }: BeamCodes,
  states: ElementStates,
  { response, shifters, attenuators }: BeamErrors,
): ComplexVector {
  const parts = [
    { codes: phase, own: shifters.own, common: sumByCode(shifters.common, states.phaseDeg.length) },
    {
      codes: attenuation,
      own: attenuators.own,
      common: sumByCode(attenuators.common, states.gainDb.length),
    },
  ];
  const weights = zeroVector(phase.length);
  for (let n = 0; n < phase.length; n++) {
    const attenuationCode = attenuation[n] ?? null;
    if (attenuationCode === null) continue;
    let gainDb = states.gainDb[attenuationCode]!;
    let phaseDeg = states.phaseDeg[phase[n]!]!;
    for (const { codes, own, common } of parts) {
      gainDb += common.gainDb[codes[n]!]!;
      phaseDeg += common.phaseDeg[codes[n]!]!;
      for (const error of own[n]!) {
        if (error.code !== codes[n]) continue;
        gainDb += error.gainDb;
        phaseDeg += error.phaseDeg;
      }
    }
    weights.re[n] = amplitudeOf(gainDb) * Math.cos(radians(phaseDeg));
    weights.im[n] = amplitudeOf(gainDb) * Math.sin(radians(phaseDeg));
  }
  return multiplied(weights, response);
}
