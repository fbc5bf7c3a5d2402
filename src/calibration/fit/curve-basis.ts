// The algebra of one error curve: its value at a code is Σ coefficient · shape(code) + remainder.
// Its unknowns are the coefficients, then a remainder for each measured code. With B the shapes'
// values, D the diagonal of Jᴴ·W·J at each code and P the inverse prior variances, a step solves
//
//   | Bᵀ·D·B + P   Bᵀ·D  |   | coefficients |
//   | D·B          D + P | · | remainders   | = gradient,
//
// where the gradient is that of the log posterior. The remainders' block is diagonal, so
// eliminating it leaves a small matrix in the coefficients: the Schur complement.
import { invertInPlace } from "../../numerics/linear-solvers.js";
import type { CodeAxis } from "./code-axis.js";

/** D and P of one curve. */
export interface CurvePrecision {
  /** By code: the inverse variance that the readings alone would leave. */
  readonly information: Float64Array;
  /** By unknown: the inverse of its prior variance. */
  readonly precisions: Float64Array;
}

export class CurveBasis {
  readonly codes: number;
  readonly shapes: number;
  /** By measured code, then shape. */
  readonly #values: Float64Array;
  #valuesAtEveryCode: Float64Array | undefined;
  readonly #byCode: Float64Array;
  readonly #byShape: Float64Array;

  constructor(private readonly axis: CodeAxis) {
    this.codes = axis.codes.length;
    this.shapes = this.codes > 0 ? axis.shapesAt(axis.codes[0]!).length : 0;
    this.#values = Float64Array.from(axis.codes.flatMap(axis.shapesAt));
    this.#byCode = new Float64Array(this.codes);
    this.#byShape = new Float64Array(this.shapes);
  }

  /** Adds the curve's value at each measured code to `sums`. */
  addValues(unknowns: Float64Array, sums: Float64Array): void {
    for (let k = 0; k < this.codes; k++)
      sums[k]! += this.#shaped(unknowns, k) + unknowns[this.shapes + k]!;
  }

  /** The transpose of `addValues`: turns a gradient by the values into one by the unknowns. */
  project(byValue: Float64Array, byUnknown: Float64Array): void {
    for (let j = 0; j < this.shapes; j++) byUnknown[j] = this.#along(byValue, j);
    byUnknown.set(byValue, this.shapes);
  }

  /** Codes that were not measured have no remainder. */
  atEveryCode(unknowns: Float64Array): Float64Array {
    const { states, codes, shapesAt } = this.axis;
    const values = (this.#valuesAtEveryCode ??= Float64Array.from(
      Array.from({ length: states }, (_, code) => shapesAt(code)).flat(),
    ));
    const errors = new Float64Array(states).map((_, code) => this.#shaped(unknowns, code, values));
    codes.forEach((code, k) => (errors[code]! += unknowns[this.shapes + k]!));
    return errors;
  }

  /**
   * The coefficients' covariance, with D scaled by `share`: the inverse of the Schur complement.
   */
  covariance(known: CurvePrecision, share = 1): Float64Array {
    const { codes, shapes } = this;
    const [values, weights] = [this.#values, this.#shapeWeights(known, share)];
    const matrix = new Float64Array(shapes * shapes);
    for (let i = 0; i < shapes; i++) {
      for (let j = 0; j <= i; j++) {
        let sum = i === j ? known.precisions[i]! : 0;
        for (let k = 0; k < codes; k++)
          sum += values[k * shapes + i]! * weights[k]! * values[k * shapes + j]!;
        matrix[i * shapes + j] = matrix[j * shapes + i] = sum;
      }
    }
    invertInPlace(matrix, shapes);
    return matrix;
  }

  /** Writes the solution of the equations above into `step`. */
  solve(
    { information, precisions }: CurvePrecision,
    covariance: Float64Array,
    gradient: Float64Array,
    step: Float64Array,
  ): void {
    const { codes, shapes } = this;
    const [absorbed, reduced] = [this.#byCode, this.#byShape];
    for (let k = 0; k < codes; k++) {
      absorbed[k] =
        (gradient[shapes + k]! * information[k]!) / (information[k]! + precisions[shapes + k]!);
    }
    for (let j = 0; j < shapes; j++) reduced[j] = gradient[j]! - this.#along(absorbed, j);
    for (let i = 0; i < shapes; i++) step[i] = this.#shaped(reduced, i, covariance);
    for (let k = 0; k < codes; k++) {
      const left = gradient[shapes + k]! - information[k]! * this.#shaped(step, k);
      step[shapes + k] = left / (information[k]! + precisions[shapes + k]!);
    }
  }

  /**
   * The effective number of unknowns, 1 − posterior / prior variance, for each coefficient. The
   * last entry is its sum over the remainders.
   */
  determined(known: CurvePrecision, share: number): Float64Array {
    const { shapes } = this;
    const covariance = this.covariance(known, share);
    let remainders = 0;
    this.#shapeWeights(known, share).forEach((weight, k) => {
      const here = this.#values.subarray(k * shapes, (k + 1) * shapes);
      let variance = 0;
      for (let i = 0; i < shapes; i++) variance += here[i]! * this.#shaped(here, i, covariance);
      remainders += (weight * (1 - weight * variance)) / known.precisions[shapes + k]!;
    });
    return new Float64Array(shapes + 1).map((_, j) =>
      Math.max(0, j < shapes ? 1 - covariance[j * shapes + j]! * known.precisions[j]! : remainders),
    );
  }

  /** D·P / (D + P) at each code: its weight in the Schur complement. */
  #shapeWeights({ information, precisions }: CurvePrecision, share: number): Float64Array {
    return information.map(
      (each, k) => (share * each) / (1 + (share * each) / precisions[this.shapes + k]!),
    );
  }

  /** A row of a matrix with a column for each shape, times the coefficients. */
  #shaped(coefficients: Float64Array, row: number, matrix = this.#values): number {
    const { shapes } = this;
    let sum = 0;
    for (let j = 0; j < shapes; j++) sum += matrix[row * shapes + j]! * coefficients[j]!;
    return sum;
  }

  /** The sum over the measured codes of a shape times these numbers. */
  #along(byCode: Float64Array, shape: number): number {
    const { codes, shapes } = this;
    const values = this.#values;
    let sum = 0;
    for (let k = 0; k < codes; k++) sum += values[k * shapes + shape]! * byCode[k]!;
    return sum;
  }
}
