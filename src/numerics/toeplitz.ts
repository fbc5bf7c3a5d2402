// Solves R·x = b, where R is Hermitian, positive definite and Toeplitz, and is given by its first
// column. With a its predictor, and c = (0, ā[n−1], …, ā[1]), the Gohberg–Semencul formula (1972) is
//
//   R⁻¹ = (L(a)·L(a)ᴴ − L(c)·L(c)ᴴ) / error,
//
// where L(a) is the lower triangular Toeplitz matrix with first column a. Each product with one is a
// convolution, so a solution costs six FFTs.

import { factorize, forwardSolve, substitute, type MatrixEntry } from "./cholesky.js";
import { copyOf, without, zeroVector, type ComplexVector } from "./complex-vector.js";
import { powerOfTwoFrom, spectrumOf, vectorOf, type Spectrum } from "./fourier.js";
import { predictorOf, type Predictor } from "./predictor.js";

export type Solver = (b: ComplexVector) => ComplexVector;

/** Adds scale · a · x to `out`, with a's imaginary parts times `sign`: −1 conjugates it. */
function addProduct(
  out: Spectrum,
  scale: number,
  a: Spectrum,
  sign: number,
  x: Spectrum,
): Spectrum {
  for (let re = 0, im = 1; re < out.length; re += 2, im += 2) {
    out[re]! += scale * (a[re]! * x[re]! - sign * a[im]! * x[im]!);
    out[im]! += scale * (a[re]! * x[im]! + sign * a[im]! * x[re]!);
  }
  return out;
}

function inverseOf({ a, error }: Predictor): Solver {
  const length = a.re.length;
  const size = powerOfTwoFrom(2 * length);
  const c = zeroVector(length);
  for (let i = 1; i < length; i++) {
    c.re[i] = a.re[length - i]!;
    c.im[i] = -a.im[length - i]!;
  }
  const [ofA, ofC] = [spectrumOf(a, size), spectrumOf(c, size)];
  const work = new Float64Array(2 * size);
  return (b) => {
    const ofB = spectrumOf(b, size);
    const byA = vectorOf(addProduct(work.fill(0), 1, ofA, -1, ofB), 0, length);
    const byC = vectorOf(addProduct(work.fill(0), 1, ofC, -1, ofB), 0, length);
    addProduct(work.fill(0), 1 / error, ofA, 1, spectrumOf(byA, size, ofB));
    return vectorOf(addProduct(work, -1 / error, ofC, 1, spectrumOf(byC, size, ofB)), 0, length);
  };
}

/** Multiplies by R, as part of a circulant matrix of twice its size, in two FFTs. */
export function toeplitzProduct(column: ComplexVector): (x: ComplexVector) => ComplexVector {
  const length = column.re.length;
  const size = powerOfTwoFrom(2 * length);
  // The circulant is Hermitian, so its eigenvalues are real: its first row is the column's mirror.
  const eigenvalues = spectrumOf(column, size);
  for (let at = 0; at < 2 * size; at += 2) {
    eigenvalues[at] = eigenvalues[at + 1] = 2 * eigenvalues[at]! - column.re[0]!;
  }
  const work = new Float64Array(2 * size);
  return (x) => {
    spectrumOf(x, size, work);
    for (let at = 0; at < work.length; at++) work[at]! *= eigenvalues[at]!;
    return vectorOf(work, 0, length);
  };
}

/** Entries of R⁻¹ among some of its rows. */
function inverseEntry({ a, error }: Predictor, rows: readonly number[]): MatrixEntry {
  const { re, im } = a;
  const size = re.length;
  return (row, column, out, to) => {
    let sumRe = 0;
    let sumIm = 0;
    for (let i = rows[row]!, j = rows[column]!; i >= 0 && j >= 0; i--, j--) {
      sumRe += re[i]! * re[j]! + im[i]! * im[j]!;
      sumIm += im[i]! * re[j]! - re[i]! * im[j]!;
      if (i === 0 || j === 0) break;
      sumRe -= re[size - i]! * re[size - j]! + im[size - i]! * im[size - j]!;
      sumIm -= re[size - i]! * im[size - j]! - im[size - i]! * re[size - j]!;
    }
    out.re[to] = sumRe / error;
    out.im[to] = sumIm / error;
  };
}

/** Entries of R among some of its rows. */
export function toeplitzEntry({ re, im }: ComplexVector, rows: readonly number[]): MatrixEntry {
  return (row, column, out, to) => {
    const lag = rows[row]! - rows[column]!;
    out.re[to] = re[Math.abs(lag)]!;
    out.im[to] = lag < 0 ? -im[-lag]! : im[lag]!;
  };
}

/** For any b, gives the x that minimises xᴴRx − 2 Re bᴴx while it is zero at the pinned places. */
export function toeplitzSolver(column: ComplexVector, pinned: readonly number[]): Solver {
  const predictor = predictorOf(column);
  const solve = inverseOf(predictor);
  if (pinned.length === 0) return solve;
  // With E the pinned columns of I, x = R⁻¹(b − Eλ), where (EᴴR⁻¹E)·λ = EᴴR⁻¹b. Deleting rows
  // instead would leave a matrix that is not Toeplitz.
  const factor = factorize(inverseEntry(predictor, pinned), new Float64Array(pinned.length));
  return (b) => {
    const y = forwardSolve(factor, solve(b), pinned);
    const shifted = copyOf(b);
    for (let row = pinned.length - 1; row >= 0; row--) {
      const pivot = factor.re[row * factor.size + row]!;
      const [re, im] = [y.re[row]! / pivot, y.im[row]! / pivot];
      substitute(factor, row, re, im, y, 0, 0);
      shifted.re[pinned[factor.order[row]!]!]! -= re;
      shifted.im[pinned[factor.order[row]!]!]! -= im;
    }
    return without(solve(shifted), pinned);
  };
}
