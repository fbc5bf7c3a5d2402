// Factors a Hermitian positive definite matrix as P·A·Pᵀ = L·Lᴴ, and solves with the factor.
// This is Cholesky's method with diagonal pivoting, in which the caller sets what a pivot costs.

import { zeroVector, type ComplexVector } from "./complex-vector.js";

/** A Hermitian matrix, reordered, as L·Lᴴ. Row i of L starts at i · size. */
export interface CholeskyFactor extends ComplexVector {
  readonly size: number;
  /** The matrix's row that each row of L stands for. */
  readonly order: Int32Array;
}

/** Writes the matrix's entry at a row and column to `out`, at `to`. */
export type MatrixEntry = (row: number, column: number, out: ComplexVector, to: number) => void;

/** The least squared pivot, as a share of A[0][0]. Under it, doubles hold only rounding error. */
const LEAST_PIVOT = 1e-14;

function swapRows(values: Float64Array, a: number, b: number, length: number): void {
  for (let k = 0; k < length; k++) {
    const held = values[a + k]!;
    values[a + k] = values[b + k]!;
    values[b + k] = held;
  }
}

/**
 * Takes from column j of L, in the four rows from i on, each row's inner product with row j. Four
 * at once, since loading row j and checking its bounds is much of the work.
 */
function subtractInnerProducts({ re, im, size }: CholeskyFactor, i: number, j: number): void {
  const own = j * size;
  const a = i * size,
    b = a + size,
    c = b + size,
    d = c + size;
  let aRe = 0,
    aIm = 0,
    bRe = 0,
    bIm = 0,
    cRe = 0,
    cIm = 0,
    dRe = 0,
    dIm = 0;
  for (let k = 0; k < j; k++) {
    const x = re[own + k]!;
    const y = im[own + k]!;
    aRe += re[a + k]! * x + im[a + k]! * y;
    aIm += im[a + k]! * x - re[a + k]! * y;
    bRe += re[b + k]! * x + im[b + k]! * y;
    bIm += im[b + k]! * x - re[b + k]! * y;
    cRe += re[c + k]! * x + im[c + k]! * y;
    cIm += im[c + k]! * x - re[c + k]! * y;
    dRe += re[d + k]! * x + im[d + k]! * y;
    dIm += im[d + k]! * x - re[d + k]! * y;
  }
  re[a + j]! -= aRe;
  im[a + j]! -= aIm;
  re[b + j]! -= bRe;
  im[b + j]! -= bIm;
  re[c + j]! -= cRe;
  im[c + j]! -= cIm;
  re[d + j]! -= dRe;
  im[d + j]! -= dIm;
}

/** Room for a factor of up to this size, and for the three rows that a group of four can overrun. */
export const factorStore = (size: number): ComplexVector => zeroVector((size + 3) * size);

/** Works out column j of L, and what it leaves of each diagonal. */
function eliminate(
  factor: CholeskyFactor,
  entry: MatrixEntry,
  j: number,
  pivot: number,
  remaining: Float64Array,
): void {
  const { re, im, size, order } = factor;
  re[j * size + j] = pivot;
  for (let i = j + 1; i < size; i++) entry(order[i]!, order[j]!, factor, i * size + j);
  for (let i = j + 1; i < size; i += 4) subtractInnerProducts(factor, i, j);
  for (let i = j + 1; i < size; i++) {
    const lRe = (re[i * size + j]! /= pivot);
    const lIm = (im[i * size + j]! /= pivot);
    remaining[order[i]!]! -= lRe * lRe + lIm * lIm;
  }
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
  store = factorStore(pivotCosts.length),
): CholeskyFactor {
  const size = pivotCosts.length;
  const { re, im } = store;
  const order = new Int32Array(size);
  const factor = { re, im, size, order };
  const remaining = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    order[i] = i;
    entry(i, i, factor, 0);
    remaining[i] = re[0]!;
  }
  const least = LEAST_PIVOT * remaining[0]!;
  for (let j = 0; j < size; j++) {
    const best = cheapest(order, j, remaining, pivotCosts);
    const row = order[best]!;
    order[best] = order[j]!;
    order[j] = row;
    swapRows(re, j * size, best * size, j);
    swapRows(im, j * size, best * size, j);
    eliminate(factor, entry, j, Math.sqrt(Math.max(remaining[row]!, least)), remaining);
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
