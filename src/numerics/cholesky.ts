import { zeroVector, type ComplexVector } from "./complex-vector.js";

/** A Hermitian matrix, reordered, as L·Lᴴ. Row i of L starts at i · size. */
export interface Factor extends ComplexVector {
  readonly size: number;
  /** The matrix's row that each row of L stands for. */
  readonly order: Int32Array;
}

/** Writes the matrix's entry at a row and column as [re, im]. */
export type Entry = (row: number, column: number, out: Float64Array) => void;

/** A pivot that rounding has all but cancelled is held at this share of the first diagonal. */
const LEAST_PIVOT = 1e-14;

function swapRows(values: Float64Array, a: number, b: number, length: number): void {
  for (let k = 0; k < length; k++) {
    const held = values[a + k]!;
    values[a + k] = values[b + k]!;
    values[b + k] = held;
  }
}

/** Takes from `out` the sum of a[k] · conj(b[k]) over two rows of L, up to `length`. */
function subtractOverlap(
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

/** The place from `first` on in `order` whose row has the least remaining diagonal times price. */
function cheapest(
  order: Int32Array,
  first: number,
  remaining: Float64Array,
  prices: Float64Array,
): number {
  let best = first;
  let least = Infinity;
  for (let i = first; i < order.length; i++) {
    const cost = remaining[order[i]!]! * prices[order[i]!]!;
    if (cost >= least) continue;
    best = i;
    least = cost;
  }
  return best;
}

/** Takes the cheapest row as each next pivot. The factor is written into `store`. */
export function factorize(
  entry: Entry,
  prices: Float64Array,
  store = zeroVector(prices.length ** 2),
): Factor {
  const size = prices.length;
  const { re, im } = store;
  const order = new Int32Array(size).map((_, i) => i);
  const factor = { re, im, size, order };
  const out = new Float64Array(2);
  entry(0, 0, out);
  const least = LEAST_PIVOT * out[0]!;
  const remaining = prices.map((_, i) => {
    entry(i, i, out);
    return out[0]!;
  });
  const eliminate = (j: number): void => {
    const column = order[j]!;
    const pivot = Math.sqrt(Math.max(remaining[column]!, least));
    re[j * size + j] = pivot;
    for (let i = j + 1; i < size; i++) {
      entry(order[i]!, column, out);
      subtractOverlap(store, i * size, j * size, j, out);
      const lRe = (re[i * size + j] = out[0]! / pivot);
      const lIm = (im[i * size + j] = out[1]! / pivot);
      remaining[order[i]!]! -= lRe * lRe + lIm * lIm;
    }
  };
  for (let j = 0; j < size; j++) {
    const best = cheapest(order, j, remaining, prices);
    [order[j], order[best]] = [order[best]!, order[j]!];
    swapRows(re, j * size, best * size, j);
    swapRows(im, j * size, best * size, j);
    eliminate(j);
  }
  return factor;
}

/** L⁻¹·b in the factor's order, where the matrix's row i goes with b's entry `places[i]`. */
export function forwardSolve(
  factor: Factor,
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
  { re, im, size }: Factor,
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
