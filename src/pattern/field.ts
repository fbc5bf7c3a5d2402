import type { ComplexVector } from "../numerics/complex-vector.js";
import { fourier, powerOfTwoFrom } from "../numerics/fourier.js";

/** One beam's power towards each u, the cosine of the angle from nadir. */
export type PowerPattern = (u: Float64Array) => Float64Array;

/** Grid points per element. With 8, eight-point interpolation errs by under 1e-6 of Σ|w|. */
const OVERSAMPLING = 8;

/** The field at even steps over one period of u, with re and im interleaved. */
function fieldGrid({ re, im }: ComplexVector): Float64Array {
  const size = powerOfTwoFrom(OVERSAMPLING * re.length);
  return fourier(size, (input) => {
    for (let n = 0; n < re.length; n++) {
      // Taking the middle element as the phase reference halves the field's highest frequency in
      // u, which makes interpolation more accurate, and leaves the power unchanged.
      const at = 2 * ((n - (re.length >> 1)) & (size - 1));
      input[at] = re[n]!;
      input[at + 1] = im[n]!;
    }
  });
}

function interpolatePower(grid: Float64Array, spacing: number, u: Float64Array): Float64Array {
  const power = new Float64Array(u.length);
  const wrap = grid.length - 1;
  const stepsPerU = (spacing * grid.length) / 2;
  for (let i = 0; i < u.length; i++) {
    const position = u[i]! * stepsPerU;
    const below = Math.floor(position);
    const t = position - below;
    // Lagrange's weights, for the four pairs of grid points that straddle the position.
    const q0 = t * (t - 1);
    const q1 = q0 - 2;
    const q2 = q0 - 6;
    const q3 = q0 - 12;
    let re = 0;
    let im = 0;
    for (let pair = 0; pair < 4; pair++) {
      const shared =
        pair < 2
          ? q2 * q3 * (pair === 0 ? q1 * (1 / 144) : q0 * (-1 / 240))
          : q0 * q1 * (pair === 2 ? q3 * (1 / 720) : q2 * (-1 / 5040));
      const left = (2 * (below - pair)) & wrap;
      const right = (2 * (below + 1 + pair)) & wrap;
      const leftShare = shared * (t - 1 - pair);
      const rightShare = shared * (t + pair);
      re += leftShare * grid[left]! - rightShare * grid[right]!;
      im += leftShare * grid[left + 1]! - rightShare * grid[right + 1]!;
    }
    power[i] = re * re + im * im;
  }
  return power;
}

/** Samples the field by one FFT and interpolates, so a direction costs O(1) and not O(N). */
export function powerPattern(weights: ComplexVector, spacing: number): PowerPattern {
  const grid = fieldGrid(weights);
  return (u) => interpolatePower(grid, spacing, u);
}
