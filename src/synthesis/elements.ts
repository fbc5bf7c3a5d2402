import type { ElementError } from "../../hal/states.js";
import type { BeamCodes } from "../../protocol/code-table.js";
import { statesOf } from "../array/array-file.js";
import { multiplied, zeroVector, type ComplexVector } from "../numerics/complex-vector.js";
import { amplitudeOf } from "../numerics/decibels.js";
import { radians } from "../rings/geometry.js";
import { Quantizer } from "./rounding/quantizer.js";
import type { UnmeasuredTable } from "./table.js";

/** What each element of one beam multiplies its weight by: 1 if it is exact, 0 if it is dead. */
export function elementResponse(
  errors: readonly ElementError[],
  beamIndex: number,
  elements: number,
): ComplexVector {
  const response = zeroVector(elements);
  const { re, im } = response;
  re.fill(1);
  for (const { element, beam, gainDb, phaseDeg, dead } of errors) {
    if (element === undefined) continue;
    if (element > elements || (beam !== undefined && beam !== beamIndex + 1)) continue;
    const n = element - 1;
    const size = dead ? 0 : amplitudeOf(gainDb);
    const [cos, sin] = [size * Math.cos(radians(phaseDeg)), size * Math.sin(radians(phaseDeg))];
    [re[n], im[n]] = [re[n]! * cos - im[n]! * sin, re[n]! * sin + im[n]! * cos];
  }
  return response;
}

/** The indices of the elements that radiate nothing. */
export function deadOf({ re, im }: ComplexVector): number[] {
  const dead: number[] = [];
  for (let n = 0; n < re.length; n++) if (re[n] === 0 && im[n] === 0) dead.push(n);
  return dead;
}

export function weightsOfCodes(
  codes: BeamCodes,
  quantizer: Quantizer,
  response: ComplexVector,
): ComplexVector {
  return multiplied(quantizer.weightsOf(codes), response);
}

/** The complex weights that each ring's codes give, on an array with these errors. */
export function tableWeights(
  { array, rings }: UnmeasuredTable,
  errors: readonly ElementError[] = [],
): ComplexVector[] {
  const quantizer = new Quantizer(statesOf(array));
  return rings.map((ring, index) =>
    weightsOfCodes(ring, quantizer, elementResponse(errors, index, array.elements)),
  );
}
