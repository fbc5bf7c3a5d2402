// Sorts a calibration's rows by what they hold for. Rows that hold add up in dB and degrees, so at
// phase code p and attenuation code a, element n of a beam radiates
//
//   response[n] · P(n, p) · A(n, a),
//
// where the response comes from the rows without a code, and P and A are the nominal states with
// the rows of that code added.

import type { ElementError, ElementStates } from "../../../hal/states.js";
import type { BeamCodes } from "../../../protocol/code-table.js";
import { MAX_ERROR_DB } from "../../array/calibration-row.js";
import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { radians } from "../../rings/geometry.js";
import { EVERY_ELEMENT, PartErrors } from "./part-errors.js";

export interface BeamErrors {
  /** What each element multiplies every state by: 1 if it is exact, 0 if it is dead. */
  readonly response: ComplexVector;
  readonly shifters: PartErrors;
  readonly attenuators: PartErrors;
}

/** Rows from `from` up to `to`. */
interface Run {
  readonly from: number;
  readonly to: number;
}

interface SortedRows {
  /** At 0 the rows for every beam, and from 1 each beam's own. Files keep a beam's rows together. */
  readonly runsByBeam: Run[][];
  readonly beams: BeamErrors[];
}

// A controller keeps one calibration of some 260,000 rows over many jobs, so it is sorted once.
const sortedRows = new WeakMap<readonly ElementError[], SortedRows>();

function endOfRun(errors: readonly ElementError[], from: number): number {
  const { beam } = errors[from]!;
  let to = from + 1;
  while (to < errors.length && errors[to]!.beam === beam) to++;
  return to;
}

function sortByBeam(errors: readonly ElementError[]): SortedRows {
  const runsByBeam: Run[][] = [];
  for (let from = 0, to = 0; from < errors.length; from = to) {
    to = endOfRun(errors, from);
    (runsByBeam[errors[from]!.beam ?? 0] ??= []).push({ from, to });
  }
  return { runsByBeam, beams: [] };
}

function addRows(
  { response: { re, im }, shifters, attenuators }: BeamErrors,
  errors: readonly ElementError[],
  { from, to }: Run,
): void {
  for (let at = from; at < to; at++) {
    const row = errors[at]!;
    const { element = EVERY_ELEMENT, phaseCode, gainDb, phaseDeg } = row;
    if (element > re.length) continue;
    const code = phaseCode ?? row.attenuationCode;
    if (code !== undefined) {
      // States are searched by the logarithm of their size, so a dead one must stay finite.
      const stateDb = row.dead ? -MAX_ERROR_DB : gainDb;
      (phaseCode === undefined ? attenuators : shifters).add(element, code, stateDb, phaseDeg);
    } else if (element !== EVERY_ELEMENT) {
      const n = element - 1;
      const size = row.dead ? 0 : amplitudeOf(gainDb);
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
  const { runsByBeam, beams } = sortedRows.get(errors)!;
  // Beams without rows of their own are alike.
  const beam = runsByBeam[beamIndex + 1] ? beamIndex + 1 : 0;
  if (beams[beam]?.response.re.length === elements) return beams[beam];
  const runs = [...(runsByBeam[0] ?? []), ...(beam > 0 ? runsByBeam[beam]! : [])];
  const rows = runs.reduce((sum, { from, to }) => sum + to - from, 0);
  const part = (): PartErrors => new PartErrors(elements, rows);
  const sorted = { response: zeroVector(elements), shifters: part(), attenuators: part() };
  sorted.response.re.fill(1);
  for (const run of runs) addRows(sorted, errors, run);
  return (beams[beam] = sorted);
}

/** The weights that a beam's codes radiate. `indices` says whose they are, if not each element's in turn. */
export function weightsOfCodes(
  { phase, attenuation }: BeamCodes,
  states: ElementStates,
  { response, shifters, attenuators }: BeamErrors,
  indices: readonly number[] = [...phase.keys()],
): ComplexVector {
  const errors = {
    gainDb: new Float64Array(phase.length),
    phaseDeg: new Float64Array(phase.length),
  };
  shifters.addAtCodes(errors, phase, indices, states.phaseDeg.length);
  attenuators.addAtCodes(errors, attenuation, indices, states.gainDb.length);
  const weights = zeroVector(phase.length);
  attenuation.forEach((code, n) => {
    if (code === null) return;
    const size = amplitudeOf(states.gainDb[code]! + errors.gainDb[n]!);
    const angle = radians(states.phaseDeg[phase[n]!]! + errors.phaseDeg[n]!);
    const [re, im] = [size * Math.cos(angle), size * Math.sin(angle)];
    const at = indices[n]!;
    weights.re[n] = re * response.re[at]! - im * response.im[at]!;
    weights.im[n] = re * response.im[at]! + im * response.re[at]!;
  });
  return weights;
}
