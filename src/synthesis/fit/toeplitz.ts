import { copyOf, without, zeroWeights, type Weights } from "../../pattern/field.js";
import { factorize, forwardSolve, substitute, type Entry } from "./cholesky.js";

interface Solution {
  readonly x: Weights;
  /** The inverse's first column, times `error`. It determines the whole inverse. */
  readonly predictor: Weights;
  readonly error: number;
}

/** Levinson's recursion for R·x = b, where R is Hermitian and Toeplitz with this first column. */
function levinson({ re: rRe, im: rIm }: Weights, b: Weights): Solution {
  const size = rRe.length;
  const [x, predictor] = [zeroWeights(size), zeroWeights(size)];
  const { re: xRe, im: xIm } = x;
  const { re: aRe, im: aIm } = predictor;
  let error = rRe[0]!;
  aRe[0] = 1;
  for (let m = 0; m < size; m++) {
    let kRe = 0;
    let kIm = 0;
    let gapRe = b.re[m]!;
    let gapIm = b.im[m]!;
    for (let i = 0; i < m; i++) {
      const re = rRe[m - i]!;
      const im = rIm[m - i]!;
      kRe -= re * aRe[i]! - im * aIm[i]!;
      kIm -= re * aIm[i]! + im * aRe[i]!;
      gapRe -= re * xRe[i]! - im * xIm[i]!;
      gapIm -= re * xIm[i]! + im * xRe[i]!;
    }
    kRe /= error;
    kIm /= error;
    error *= 1 - kRe * kRe - kIm * kIm;
    gapRe /= error;
    gapIm /= error;
    for (let i = 0, j = m; i <= j; i++, j--) {
      const iRe = aRe[i]! + kRe * aRe[j]! + kIm * aIm[j]!;
      const iIm = aIm[i]! + kIm * aRe[j]! - kRe * aIm[j]!;
      const jRe = aRe[j]! + kRe * aRe[i]! + kIm * aIm[i]!;
      const jIm = aIm[j]! + kIm * aRe[i]! - kRe * aIm[i]!;
      aRe[i] = iRe;
      aIm[i] = iIm;
      aRe[j] = jRe;
      aIm[j] = jIm;
      xRe[i]! += gapRe * jRe + gapIm * jIm;
      xIm[i]! += gapIm * jRe - gapRe * jIm;
      if (i === j) break;
      xRe[j]! += gapRe * iRe + gapIm * iIm;
      xIm[j]! += gapIm * iRe - gapRe * iIm;
    }
  }
  return { x, predictor, error };
}

/** Entries of R⁻¹ among some of its rows, by the Gohberg–Semencul formula. */
function inverseEntry({ predictor, error }: Solution, rows: readonly number[]): Entry {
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
export function toeplitzEntry({ re, im }: Weights, rows: readonly number[]): Entry {
  return (row, column, out) => {
    const lag = rows[row]! - rows[column]!;
    out[0] = re[Math.abs(lag)]!;
    out[1] = lag < 0 ? -im[-lag]! : im[lag]!;
  };
}

/** The x that minimises xᴴRx − 2 Re bᴴx while it is zero at the pinned places. */
export function solveToeplitz(form: Weights, b: Weights, pinned: readonly number[]): Weights {
  const free = levinson(form, b);
  if (pinned.length === 0) return free.x;
  // Each pin pushes back with a Lagrange multiplier, which keeps the system Toeplitz.
  const factor = factorize(inverseEntry(free, pinned), new Float64Array(pinned.length));
  const y = forwardSolve(factor, free.x, pinned);
  const pushed = copyOf(b);
  for (let row = pinned.length - 1; row >= 0; row--) {
    const pivot = factor.re[row * factor.size + row]!;
    const [re, im] = [y.re[row]! / pivot, y.im[row]! / pivot];
    substitute(factor, row, re, im, y, 0, 0);
    pushed.re[pinned[factor.order[row]!]!]! -= re;
    pushed.im[pinned[factor.order[row]!]!]! -= im;
  }
  return without(levinson(form, pushed).x, pinned);
}
