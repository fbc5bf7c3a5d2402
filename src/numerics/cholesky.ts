// Factors a Hermitian positive definite matrix as P·A·Pᵀ = L·Lᴴ, and solves with the factor.
// This is Cholesky's method with diagonal pivoting, in which the caller sets what a pivot costs.

import { zeroVector, type ComplexVector } from "./complex-vector.js";

/** A Hermitian matrix, reordered, as L·Lᴴ. Row i of L starts at i · size. */
export interface CholeskyFactor extends ComplexVector {
  readonly size: number;
  /** The matrix's row that each row of L stands for. */
  readonly order: Int32Array;
}

/** Writes the matrix's entry at a row and column as [re, im]. */
export type MatrixEntry = (row: number, column: number, out: Float64Array) => void;

/** The least squared pivot, as a share of A[0][0]. Under it, doubles hold only rounding error. */
const LEAST_PIVOT = 1e-14;

function swapRows(values: Float64Array, a: number, b: number, length: number): void {
  for (let k = 0; k < length; k++) {
    const held = values[a + k]!;
    values[a + k] = values[b + k]!;
    values[b + k] = held;
  }
}

/** Takes from `out` the sum of a[k] · conj(b[k]) over two rows of L, up to `length`. */
function subtractInnerProduct(
  l: ComplexVector,
  a: number,
  b: number,
  length: number,
  out: Float64Array,
): void {
  const { re, im } = l;
  let sumRe = 0;
  let sumIm = 0;
  for (const end = a + length; a < end; a++, b++) {
    const aRe = re[a]!;
    const aIm = im[a]!;
    sumRe += aRe * re[b]! + aIm * im[b]!;
    sumIm += aIm * re[b]! - aRe * im[b]!;
  }
  out[0]! -= sumRe;
  out[1]! -= sumIm;
}

/** The place in `order`, from `first` on, with the least remaining diagonal times its cost. */
function cheapest(
  order: Int32Array,
  first: number,
  remaining: Float64Array,
  pivotCosts: Float64Array,
): number {
  let best = first;
  let least = Infinity;
  for (let i = first; i < order.length; i++) {
    const cost = remaining[order[i]!]! * pivotCosts[order[i]!]!;
    if (cost >= least) continue;
    best = i;
    least = cost;
  }
  return best;
}

/** Each next pivot is the row i with the least pivot² · pivotCosts[i]. L is written to `store`. */
export function factorize(
  entry: MatrixEntry,
  pivotCosts: Float64Array,
  store = zeroVector(pivotCosts.length ** 2),
): CholeskyFactor {
  const size = pivotCosts.length;
  const { re, im } = store;
  const order = new Int32Array(size).map((_, i) => i);
  const factor = { re, im, size, order };
  const out = new Float64Array(2);
  entry(0, 0, out);
  const least = LEAST_PIVOT * out[0]!;
  const remaining = pivotCosts.map((_, i) => {
    entry(i, i, out);
    return out[0]!;
  });
  const eliminate = (j: number): void => {
    const column = order[j]!;
    const pivot = Math.sqrt(Math.max(remaining[column]!, least));
    re[j * size + j] = pivot;
    for (let i = j + 1; i < size; i++) {
      entry(order[i]!, column, out);
      subtractInnerProduct(store, i * size, j * size, j, out);
      const lRe = (re[i * size + j] = out[0]! / pivot);
      const lIm = (im[i * size + j] = out[1]! / pivot);
      remaining[order[i]!]! -= lRe * lRe + lIm * lIm;
    }
  };
  for (let j = 0; j < size; j++) {
    const best = cheapest(order, j, remaining, pivotCosts);
    [order[j], order[best]] = [order[best]!, order[j]!];
    swapRows(re, j * size, best * size, j);
    swapRows(im, j * size, best * size, j);
    eliminate(j);
  }
  return factor;
}

/** L⁻¹·b in the factor's order, where the matrix's row i goes with b's entry `places[i]`. */
export function forwardSolve(
  factor: CholeskyFactor,
  b: ComplexVector,
  places: readonly number[],
): ComplexVector {
  const { re, im, size, order } = factor;
  const y = zeroVector(size);
  for (let i = 0; i < size; i++) {
    let sumRe = b.re[places[order[i]!]!]!;
    let sumIm = b.im[places[order[i]!]!]!;
    for (let k = 0, at = i * size; k < i; k++, at++) {
      sumRe -= re[at]! * y.re[k]! - im[at]! * y.im[k]!;
      sumIm -= re[at]! * y.im[k]! + im[at]! * y.re[k]!;
    }
    y.re[i] = sumRe / re[i * size + i]!;
    y.im[i] = sumIm / re[i * size + i]!;
  }
  return y;
}

/**
 * One step of solving Lᴴ·x = y from the last row up, with x's entry at `row` settled.
 * Reads y's earlier entries at `from`, and writes what is left of them at `to`.
 */
export function substitute(
  { re, im, size }: CholeskyFactor,
  row: number,
  xRe: number,
  xIm: number,
  y: ComplexVector,
  from: number,
  to: number,
): void {
  const yRe = y.re;
  const yIm = y.im;
  for (let k = 0, at = row * size; k < row; k++, at++) {
    const lRe = re[at]!;
    const lIm = im[at]!;
    yRe[to + k] = yRe[from + k]! - (lRe * xRe + lIm * xIm);
    yIm[to + k] = yIm[from + k]! - (lRe * xIm - lIm * xRe);
  }
}
