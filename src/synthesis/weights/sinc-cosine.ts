// The paper's weights (Albagory 2013, equations 7 to 10), with m counted from the array's middle:
//
//   w[n] = sin(τm)/(τm) · cos(παm/N) · exp(+j 2π d n cos θ₀).
//
// Their pattern is even about its centre. It is worked out here against x, the phase step between
// elements as seen from that centre: x = 2π d (u − cos θ₀).

import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { findRoot } from "../../numerics/root.js";
import type { Aperture } from "../../pattern/span.js";

export const EDGE_LEVEL = amplitudeOf(-3);
const TOLERANCE = 1e-8;

/** The paper's amplitudes, from the middle of the array outwards. */
function halfTaper(elements: number, tau: number, alpha: number): number[] {
  const taper: number[] = [];
  for (let m = elements % 2 === 0 ? 0.5 : 0; m < elements / 2; m++) {
    const sinc = tau * m === 0 ? 1 : Math.sin(tau * m) / (tau * m);
    taper.push(sinc * Math.cos((Math.PI * alpha * m) / elements));
  }
  return taper;
}

/** τ is in radians. */
export function sincCosineWeights(
  { elements, spacing }: Aperture,
  centerU: number,
  tau: number,
  alpha: number,
): ComplexVector {
  const taper = halfTaper(elements, tau, alpha);
  const weights = zeroVector(elements);
  for (let n = 0; n < elements; n++) {
    const amplitude = taper[Math.floor(Math.abs(n - (elements - 1) / 2))]!;
    const advance = 2 * Math.PI * spacing * n * centerU;
    weights.re[n] = amplitude * Math.cos(advance);
    weights.im[n] = amplitude * Math.sin(advance);
  }
  return weights;
}

function fieldAt(taper: readonly number[], elements: number, x: number): number {
  const firstM = elements % 2 === 0 ? 0.5 : 0;
  const twiceCos = 2 * Math.cos(x);
  let previous = Math.cos((firstM - 1) * x);
  let current = Math.cos(firstM * x);
  let sum = firstM === 0 ? -taper[0]! / 2 : 0;
  for (let k = 0; k < taper.length; k++) {
    sum += taper[k]! * current;
    const next = twiceCos * current - previous;
    previous = current;
    current = next;
  }
  return 2 * sum;
}

/** The field against its peak, less the edge's level: positive inside the cell. */
function aboveEdge(elements: number, tau: number, alpha: number): (x: number) => number {
  const taper = halfTaper(elements, tau, alpha);
  const field = (x: number): number => fieldAt(taper, elements, x);
  // The peak is the last ripple before the edge, or the centre of a narrow beam.
  const step = Math.PI / elements / 4;
  let x = Math.max(0, tau - 20 * step);
  let peak = field(x);
  for (let probe = x + step; probe < tau; probe += step) {
    const level = field(probe);
    if (level > peak) [x, peak] = [probe, level];
  }
  const [left, right] = [field(x - step), field(x + step)];
  const bend = 2 * peak - left - right;
  if (bend > 0 && peak >= Math.max(left, right)) peak += (right - left) ** 2 / (8 * bend);
  return (at) => field(at) / peak - EDGE_LEVEL;
}

/** The width in u between the −3 dB contours. Null if the pattern never falls that far. */
export function widthOfTau(aperture: Aperture, tau: number, alpha: number): number | null {
  const lobe = (2 * Math.PI) / aperture.elements;
  const level = aboveEdge(aperture.elements, tau, alpha);
  const x = findRoot(level, Math.max(0, tau - lobe), Math.min(Math.PI, tau + lobe), TOLERANCE);
  return x === null ? null : x / (Math.PI * aperture.spacing);
}

/** The τ whose −3 dB contours lie this far apart in u. Null if there is none. */
export function tauOfWidth(aperture: Aperture, width: number, alpha: number): number | null {
  const lobe = (2 * Math.PI) / aperture.elements;
  const x = Math.PI * aperture.spacing * width;
  if (x >= Math.PI) return null;
  const level = (tau: number): number => aboveEdge(aperture.elements, tau, alpha)(x);
  return findRoot(level, Math.max(0, x - lobe), Math.min(Math.PI, x + lobe), TOLERANCE);
}
