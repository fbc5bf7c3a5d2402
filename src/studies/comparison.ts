import type { ArraySpec } from "../array/array-file.js";
import type { ComplexVector } from "../numerics/complex-vector.js";
import type { ErrorSpread, Plan } from "../rings/plan.js";
import { measureTable, powerOfWeights } from "../synthesis/judging/measure.js";
import { exactWeights, synthesize } from "../synthesis/synthesize.js";
import type { Table, TableFigures } from "../synthesis/table.js";
import { medianCirDb } from "./tolerance.js";

export interface Compared {
  readonly weights: "exact" | "nearest" | "shaped" | "minimax";
  readonly figures: TableFigures;
  /** The median over arrays with errors that the synthesizer was not told of. */
  readonly cirWithErrorsDb: number | null;
}

const TRIALS = 50;

/** One plan's rings with the paper's weights, unrounded and rounded both ways, and with minimax. */
export function compareMethods(plan: Plan, array: ArraySpec, unknown: ErrorSpread): Compared[] {
  const paper: Plan = { ...plan, method: "sinc-cosine", rounding: "shaped" };
  const compared = (
    name: Compared["weights"],
    table: Table,
    weights?: ComplexVector[],
  ): Compared => {
    const cirWithErrorsDb = medianCirDb(table, { ...unknown, trials: TRIALS, weights });
    return { weights: name, figures: table.figures, cirWithErrorsDb };
  };
  const nearest = synthesize({ ...paper, rounding: "nearest" }, array);
  const exact = exactWeights(paper, array);
  return [
    compared("exact", measureTable(nearest, plan, powerOfWeights(exact, array.spacing)), exact),
    compared("nearest", nearest),
    compared("shaped", synthesize(paper, array)),
    compared("minimax", synthesize({ ...paper, method: "minimax" }, array)),
  ];
}
