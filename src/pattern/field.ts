import { fourier, powerOfTwoFrom } from "./fourier.js";

/** A complex number for each element, from element 1 up. Phases are advances. */
export interface Weights {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

/** One beam's power towards each u, the cosine of the angle from nadir. */
export type PowerPattern = (u: Float64Array) => Float64Array;

export const zeroWeights = (elements: number): Weights => ({
  re: new Float64Array(elements),
  im: new Float64Array(elements),
});

export function multiplied(a: Weights, b: Weights): Weights {
  const product = zeroWeights(a.re.length);
  for (let n = 0; n < a.re.length; n++) {
    product.re[n] = a.re[n]! * b.re[n]! - a.im[n]! * b.im[n]!;
    product.im[n] = a.re[n]! * b.im[n]! + a.im[n]! * b.re[n]!;
  }
  return product;
}

export const copyOf = ({ re, im }: Weights): Weights => ({ re: re.slice(), im: im.slice() });

/** With the elements at these indices switched off. */
export function without(weights: Weights, indices: readonly number[]): Weights {
  const rest = copyOf(weights);
  for (const n of indices) rest.re[n] = rest.im[n] = 0;
  return rest;
}

/** Times a complex number of this size and angle. */
export function scaled({ re, im }: Weights, size: number, angleRad = 0): Weights {
  const [cos, sin] = [size * Math.cos(angleRad), size * Math.sin(angleRad)];
  const result = zeroWeights(re.length);
  for (let n = 0; n < re.length; n++) {
    result.re[n] = re[n]! * cos - im[n]! * sin;
    result.im[n] = re[n]! * sin + im[n]! * cos;
  }
  return result;
}

export function sizesOf({ re, im }: Weights): Float64Array {
  const sizes = new Float64Array(re.length);
  for (let n = 0; n < re.length; n++) sizes[n] = Math.sqrt(re[n]! * re[n]! + im[n]! * im[n]!);
  return sizes;
}

/** From 0 to 1, which is reached when one is a complex multiple of the other. */
export function correlation(a: Weights, b: Weights): number {
  let [re, im, powerA, powerB] = [0, 0, 0, 0];
  for (let n = 0; n < a.re.length; n++) {
    re += a.re[n]! * b.re[n]! + a.im[n]! * b.im[n]!;
    im += a.re[n]! * b.im[n]! - a.im[n]! * b.re[n]!;
    powerA += a.re[n]! ** 2 + a.im[n]! ** 2;
    powerB += b.re[n]! ** 2 + b.im[n]! ** 2;
  }
  return Math.min(1, Math.sqrt((re * re + im * im) / (powerA * powerB)) || 0);
}

/** Stops at −300 dB, so that no figure is infinite. */
export const decibels = (power: number): number => 10 * Math.log10(Math.max(power, 1e-30));
export const amplitudeOf = (levelDb: number): number => 10 ** (levelDb / 20);

/** Enough for eight-point interpolation to be within 1e-6 of the sum of the weights' sizes. */
const OVERSAMPLING = 8;

/** The field at even steps over one period of u, with re and im interleaved. */
function fieldGrid({ re, im }: Weights): Float64Array {
  const size = powerOfTwoFrom(OVERSAMPLING * re.length);
  return fourier(size, (input) => {
    for (let n = 0; n < re.length; n++) {
      // Seen from the middle element, the field turns half as fast, and its power is the same.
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

/** One FFT now, after which a direction costs the same however many elements there are. */
export function powerPattern(weights: Weights, spacing: number): PowerPattern {
  const grid = fieldGrid(weights);
  return (u) => interpolatePower(grid, spacing, u);
}
