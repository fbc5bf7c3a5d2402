import { maxOf } from "../numerics/statistics.js";
import { lobeWidth, type Aperture, type Span } from "./span.js";

/** Any positive quantity that varies with u, evaluated in batches. */
export type Curve = (u: Float64Array) => Float64Array;

/**
 * The directions u = origin + index · step, for index from first to last. A figure is an extreme
 * over a lattice, found by a coarse pass and then a binary search around each coarse extreme.
 */
export interface Lattice {
  readonly origin: number;
  readonly step: number;
  readonly first: number;
  readonly last: number;
  /** The coarse pass visits every stride-th point. A power of two. */
  readonly stride: number;
}

/** A curve's coarse samples. */
export interface Scan {
  readonly curve: Curve;
  readonly lattice: Lattice;
  readonly indices: readonly number[];
  readonly values: Float64Array;
}

const uAt = ({ origin, step }: Lattice, index: number): number => origin + index * step;

/** At this density, the highest sample of a lobe is within 0.1 dB of its true peak. */
const LEAST_POINTS_PER_LOBE = 12;

function latticeOver(span: Span, steps: number, lobe: number, coarsePerLobe: number): Lattice {
  const width = span.high - span.low;
  const last = steps * Math.max(1, Math.ceil((LEAST_POINTS_PER_LOBE * width) / lobe / steps));
  const step = width / last;
  const widest = Math.min(lobe / step / coarsePerLobe, last / 125);
  const stride = 2 ** Math.max(0, Math.floor(Math.log2(widest)));
  return { origin: span.low, step, first: 0, last, stride };
}

/** For a cell or a zone: the coarse pass is dense enough to show each shallow ripple. */
export const cellLattice = (cell: Span, aperture: Aperture): Lattice =>
  latticeOver(cell, 2000, lobeWidth(aperture), 20);

/**
 * The points within the span of a lattice from the zenith to nadir. There may be none.
 * A point can lie on the span's very edge, as it does for a disc, so `includes` decides the two ends.
 */
export function sphereLattice(
  { low, high }: Span,
  aperture: Aperture,
  includes = (u: number): boolean => u >= low && u <= high,
): Lattice {
  const whole = latticeOver({ low: -1, high: 1 }, 80 * aperture.elements, lobeWidth(aperture), 4);
  const [first, last] = [Math.round((low + 1) / whole.step), Math.round((high + 1) / whole.step)];
  return {
    ...whole,
    first: includes(uAt(whole, first)) ? first : first + 1,
    last: includes(uAt(whole, last)) ? last : last - 1,
  };
}

function sample(curve: Curve, lattice: Lattice, indices: readonly number[]): Float64Array {
  const u = new Float64Array(indices.length);
  for (let i = 0; i < u.length; i++) u[i] = uAt(lattice, indices[i]!);
  return curve(u);
}

export function scan(curve: Curve, lattice: Lattice): Scan {
  const { first, last, stride } = lattice;
  // The points next to the ends tell whether the curve turns just inside them.
  const indices = [first];
  for (let index = first + 1; index < last - 1; index += stride) indices.push(index);
  if (last - 1 > first) indices.push(last - 1);
  if (last > first) indices.push(last);
  return { curve, lattice, indices, values: sample(curve, lattice, indices) };
}

/** Positions in `values` of the local maxima, the ends aside. */
export function localMaxima(values: Float64Array): number[] {
  const maxima: number[] = [];
  for (let i = 1; i < values.length - 1; i++) {
    if (values[i]! > values[i - 1]! && values[i]! >= values[i + 1]!) maxima.push(i);
  }
  return maxima;
}

/** The maximum (sign 1) or minimum (−1), by binary search around each candidate coarse extreme. */
function refineExtreme(
  coarse: Scan,
  sign: 1 | -1,
  isCandidate: (value: number) => boolean,
): number {
  const { curve, lattice, indices, values } = coarse;
  const at: number[] = [];
  const best: number[] = [];
  for (let i = 0; i < values.length; i++) {
    const value = sign * values[i]!;
    if (i > 0 && value <= sign * values[i - 1]!) continue;
    if (i + 1 < values.length && value < sign * values[i + 1]!) continue;
    if (!isCandidate(values[i]!)) continue;
    at.push(indices[i]!);
    best.push(value);
  }
  for (let reach = lattice.stride >> 1; reach >= 1; reach >>= 1) {
    const probes: number[] = [];
    for (const index of at) {
      probes.push(Math.max(lattice.first, index - reach), Math.min(lattice.last, index + reach));
    }
    const found = sample(curve, lattice, probes);
    for (let i = 0; i < probes.length; i++) {
      if (sign * found[i]! <= best[i >> 1]!) continue;
      best[i >> 1] = sign * found[i]!;
      at[i >> 1] = probes[i]!;
    }
  }
  return sign * maxOf(best);
}

/** The maximum. Coarse samples miss a peak by under 3 dB, so lobes lower than that are skipped. */
export function highest(coarse: Scan): number {
  let top = 0;
  for (let i = 0; i < coarse.values.length; i++) top = Math.max(top, coarse.values[i]!);
  return refineExtreme(coarse, 1, (value) => value >= top / 2);
}

/** The minimum. A null can lie between any two samples, so every local minimum is refined. */
export const lowest = (coarse: Scan): number => refineExtreme(coarse, -1, () => true);

/** The part of a scan between two of its samples. */
export function between(coarse: Scan, from: number, to: number): Scan {
  const indices = coarse.indices.slice(from, to + 1);
  const lattice = { ...coarse.lattice, first: indices[0]!, last: indices.at(-1)! };
  return { ...coarse, lattice, indices, values: coarse.values.subarray(from, to + 1) };
}
