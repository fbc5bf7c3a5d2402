import { zeroWeights, type Weights } from "../../pattern/field.js";

/** A Hermitian matrix, reordered, as L·Lᴴ. Row i of L starts at i · size. */
export interface Factor extends Weights {
  readonly size: number;
  /** The matrix's row that each row of L stands for. */
  readonly order: Int32Array;
}

/** Writes the matrix's entry at a row and column as [re, im]. */
export type Entry = (row: number, column: number, out: Float64Array) => void;

/** A pivot that rounding has all but cancelled is held at this share of its diagonal. */
const LEAST_PIVOT = 1e-14;

function swapRows(values: Float64Array, a: number, b: number, length: number): void {
  for (let k = 0; k < length; k++) {
    const held = values[a + k]!;
    values[a + k] = values[b + k]!;
    values[b + k] = held;
  }
}

/** Takes as each next pivot the row whose remaining diagonal, times its price, is least. */
export function factorize(entry: Entry, prices: Float64Array): Factor {
  const size = prices.length;
  const { re, im } = zeroWeights(size * size);
  const order = new Int32Array(size).map((_, i) => i);
  const out = new Float64Array(2);
  const diagonal = prices.map((_, i) => (entry(i, i, out), out[0]!));
  const remaining = diagonal.slice();
  for (let j = 0; j < size; j++) {
    let best = j;
    for (let i = j + 1; i < size; i++) {
      const row = order[i]!;
      if (remaining[row]! * prices[row]! < remaining[order[best]!]! * prices[order[best]!]!)
        best = i;
    }
    const column = order[best]!;
    order[best] = order[j]!;
    order[j] = column;
    const top = j * size;
    swapRows(re, top, best * size, j);
    swapRows(im, top, best * size, j);
    const pivot = Math.sqrt(Math.max(remaining[column]!, LEAST_PIVOT * diagonal[column]!));
    re[top + j] = pivot;
    for (let i = j + 1; i < size; i++) {
      entry(order[i]!, column, out);
      const start = i * size;
      let sumRe = out[0]!;
      let sumIm = out[1]!;
      for (let k = 0; k < j; k++) {
        const aRe = re[start + k]!;
        const aIm = im[start + k]!;
        const bRe = re[top + k]!;
        const bIm = im[top + k]!;
        sumRe -= aRe * bRe + aIm * bIm;
        sumIm -= aIm * bRe - aRe * bIm;
      }
      re[start + j] = sumRe / pivot;
      im[start + j] = sumIm / pivot;
      remaining[order[i]!]! -= (sumRe * sumRe + sumIm * sumIm) / (pivot * pivot);
    }
  }
  return { re, im, size, order };
}

/** L⁻¹·b in the factor's order, where the matrix's row i goes with b's entry `places[i]`. */
export function forwardSolve(factor: Factor, b: Weights, places: readonly number[]): Weights {
  const { re, im, size, order } = factor;
  const y = zeroWeights(size);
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
  { re, im, size }: Factor,
  row: number,
  xRe: number,
  xIm: number,
  y: Weights,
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
