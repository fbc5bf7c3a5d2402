import type { ElementError } from "../../hal/states.js";
import { statesOf, type ArraySpec } from "../array/array-file.js";
import type { Weights } from "../pattern/field.js";
import { radians, uOf } from "../rings/geometry.js";
import type { Plan } from "../rings/plan.js";
import { formCells, gratingWarnings } from "./cells.js";
import { elementResponse } from "./elements.js";
import { measureTable, tablePower } from "./measure.js";
import { roundNearest } from "./nearest.js";
import { Quantizer } from "./quantizer.js";
import { sincCosineWeights } from "./sinc-cosine.js";
import type { Table } from "./table.js";

/** Each ring's weights before rounding, for an array without errors. The largest is about 1. */
export function exactWeights(plan: Plan, array: ArraySpec): Weights[] {
  return formCells({ ...plan, method: "sinc-cosine" }, array).map((cell) =>
    sincCosineWeights(array, uOf(cell.centerDeg!), radians(cell.tauDeg!), cell.alpha!),
  );
}

/** The codes for a plan, with the figures that they give on an array with these known errors. */
export function synthesize(
  plan: Plan,
  array: ArraySpec,
  calibration: readonly ElementError[] = [],
): Table {
  const cells = formCells(plan, array);
  const quantizer = new Quantizer(statesOf(array));
  const rings = exactWeights(plan, array).map((weights, index) => {
    const response = elementResponse(calibration, index, array.elements);
    return { ...cells[index]!, ...quantizer.codesOf(roundNearest(weights, response, quantizer)) };
  });
  const { altitudeKm, earth } = plan;
  const table = { array, altitudeKm, earth, rings, warnings: gratingWarnings(cells, plan, array) };
  return measureTable(table, plan, tablePower(table, calibration));
}
