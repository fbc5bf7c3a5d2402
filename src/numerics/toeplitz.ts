// Solves R·x = b in O(n²), where R is Hermitian, positive definite and Toeplitz, by Levinson's
// recursion. R is given by its first column. Entries of x can be pinned to zero.

import { factorize, forwardSolve, substitute, type MatrixEntry } from "./cholesky.js";
import { copyOf, without, zeroVector, type ComplexVector } from "./complex-vector.js";

interface Solution {
  readonly x: ComplexVector;
  /** The inverse's first column, times `error`. It determines the whole inverse. */
  readonly predictor: ComplexVector;
  readonly error: number;
}

/** Row m of R, less its diagonal, times the first m entries of x. Written to `out` as [re, im]. */
function rowTimes(column: ComplexVector, m: number, x: ComplexVector, out: Float64Array): void {
  const { re: rRe, im: rIm } = column;
  const { re: xRe, im: xIm } = x;
  let re = 0;
  let im = 0;
  for (let i = 0, lag = m; i < m; i++, lag--) {
    re += rRe[lag]! * xRe[i]! - rIm[lag]! * xIm[i]!;
    im += rRe[lag]! * xIm[i]! + rIm[lag]! * xRe[i]!;
  }
  out[0] = re;
  out[1] = im;
}

/** Adds to the first m + 1 entries of x those of a, reversed and conjugated, times a factor. */
function addMirrored(x: ComplexVector, a: ComplexVector, m: number, re: number, im: number): void {
  const { re: xRe, im: xIm } = x;
  const { re: aRe, im: aIm } = a;
  // Both ends are read before either is written, since x may be a.
  for (let i = 0, j = m; i <= j; i++, j--) {
    const lowRe = xRe[i]! + re * aRe[j]! + im * aIm[j]!;
    const lowIm = xIm[i]! + im * aRe[j]! - re * aIm[j]!;
    const highRe = xRe[j]! + re * aRe[i]! + im * aIm[i]!;
    const highIm = xIm[j]! + im * aRe[i]! - re * aIm[i]!;
    xRe[i] = lowRe;
    xIm[i] = lowIm;
    xRe[j] = highRe;
    xIm[j] = highIm;
  }
}

/** Levinson's recursion for R·x = b, where R is Hermitian and Toeplitz with this first column. */
function levinson(column: ComplexVector, b: ComplexVector): Solution {
  const size = column.re.length;
  const solution = { x: zeroVector(size), predictor: zeroVector(size), error: column.re[0]! };
  const { x, predictor } = solution;
  const sum = new Float64Array(2);
  predictor.re[0] = 1;
  for (let m = 0; m < size; m++) {
    rowTimes(column, m, predictor, sum);
    const re = -sum[0]! / solution.error;
    const im = -sum[1]! / solution.error;
    addMirrored(predictor, predictor, m, re, im);
    const error = (solution.error *= 1 - re * re - im * im);
    rowTimes(column, m, x, sum);
    addMirrored(x, predictor, m, (b.re[m]! - sum[0]!) / error, (b.im[m]! - sum[1]!) / error);
  }
  return solution;
}

/** Entries of R⁻¹ among some of its rows, by the Gohberg–Semencul formula. */
function inverseEntry({ predictor, error }: Solution, rows: readonly number[]): MatrixEntry {
  const { re, im } = predictor;
  const size = re.length;
  return (row, column, out) => {
    let sumRe = 0;
    let sumIm = 0;
    for (let i = rows[row]!, j = rows[column]!; i >= 0 && j >= 0; i--, j--) {
      sumRe += re[i]! * re[j]! + im[i]! * im[j]!;
      sumIm += im[i]! * re[j]! - re[i]! * im[j]!;
      if (i === 0 || j === 0) break;
      sumRe -= re[size - i]! * re[size - j]! + im[size - i]! * im[size - j]!;
      sumIm -= re[size - i]! * im[size - j]! - im[size - i]! * re[size - j]!;
    }
    out[0] = sumRe / error;
    out[1] = sumIm / error;
  };
}

/** Entries of R among some of its rows. */
export function toeplitzEntry({ re, im }: ComplexVector, rows: readonly number[]): MatrixEntry {
  return (row, column, out) => {
    const lag = rows[row]! - rows[column]!;
    out[0] = re[Math.abs(lag)]!;
    out[1] = lag < 0 ? -im[-lag]! : im[lag]!;
  };
}

/** The x that minimises xᴴRx − 2 Re bᴴx while it is zero at the pinned places. */
export function solveToeplitz(
  column: ComplexVector,
  b: ComplexVector,
  pinned: readonly number[],
): ComplexVector {
  const free = levinson(column, b);
  if (pinned.length === 0) return free.x;
  // With E the pinned columns of I, x = R⁻¹(b − Eλ), where (EᴴR⁻¹E)·λ = EᴴR⁻¹b. Deleting rows
  // instead would leave a matrix that is not Toeplitz.
  const factor = factorize(inverseEntry(free, pinned), new Float64Array(pinned.length));
  const y = forwardSolve(factor, free.x, pinned);
  const shifted = copyOf(b);
  for (let row = pinned.length - 1; row >= 0; row--) {
    const pivot = factor.re[row * factor.size + row]!;
    const [re, im] = [y.re[row]! / pivot, y.im[row]! / pivot];
    substitute(factor, row, re, im, y, 0, 0);
    shifted.re[pinned[factor.order[row]!]!]! -= re;
    shifted.im[pinned[factor.order[row]!]!]! -= im;
  }
  return without(levinson(column, shifted).x, pinned);
}
