import type { ElementError } from "../../hal/states.js";
import { statesOf } from "../array/array-file.js";
import type { ComplexVector } from "../numerics/complex-vector.js";
import { beamErrors, weightsOfCodes } from "./states/beam-errors.js";
import type { UnmeasuredTable } from "./table.js";

/** The complex weights that each ring's codes give, on an array with these errors. */
export function tableWeights(
  { array, rings }: UnmeasuredTable,
  errors: readonly ElementError[] = [],
): ComplexVector[] {
  const states = statesOf(array);
  return rings.map((ring, index) =>
    weightsOfCodes(ring, states, beamErrors(errors, index, array.elements)),
  );
}
