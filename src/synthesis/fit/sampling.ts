// The linear map from weights to the field at chosen directions, and its adjoint:
//
//   (A·w)[k] = Σₙ w[n] · exp(−j 2π d n uₖ).
//
// One zero-padded FFT gives the samples on its grid, and Horner's rule the few that are off it.

import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { fourier, powerOfTwoFrom, spectrumOf } from "../../numerics/fourier.js";
import type { Aperture, Span } from "../../pattern/span.js";

/** A complex number for each sample. */
export type Field = ComplexVector;

const LEAST_POINTS = 512;

/**
 * Directions that cover some spans: the points of an FFT's grid that fall inside each, and its two
 * edges exactly, since a pattern is steepest there.
 */
export class Sampling {
  readonly u: Float64Array;
  /** Span i has the samples from starts[i] up to starts[i + 1]. */
  readonly starts: readonly number[];
  /** The size of the FFT. */
  readonly pointsPerPeriod: number;
  readonly #elements: number;
  /** Each sample's place in the FFT's interleaved output; −1 for an edge. */
  readonly #bins: Int32Array;
  readonly #edges: readonly { sample: number; cos: number; sin: number }[];
  readonly #spectrum: Float64Array;

  constructor(spans: readonly Span[], { elements, spacing }: Aperture, pointsPerLobe = 8) {
    const size = powerOfTwoFrom(Math.max(LEAST_POINTS, pointsPerLobe * elements));
    const pointsPerU = size * spacing;
    const [u, bins, starts]: [number[], number[], number[]] = [[], [], [0]];
    const edges: { sample: number; cos: number; sin: number }[] = [];
    const addEdge = (at: number): void => {
      const lag = 2 * Math.PI * spacing * at;
      edges.push({ sample: u.length, cos: Math.cos(lag), sin: Math.sin(lag) });
      u.push(at);
      bins.push(-1);
    };
    for (const { low, high } of spans) {
      addEdge(low);
      for (let point = Math.floor(low * pointsPerU) + 1; point < high * pointsPerU; point++) {
        u.push(point / pointsPerU);
        bins.push(2 * (point & (size - 1)));
      }
      addEdge(high);
      starts.push(u.length);
    }
    this.u = new Float64Array(u);
    this.starts = starts;
    this.#elements = elements;
    this.pointsPerPeriod = size;
    this.#bins = new Int32Array(bins);
    this.#edges = edges;
    this.#spectrum = new Float64Array(2 * size);
  }

  fieldOf(weights: ComplexVector, field = zeroVector(this.u.length)): Field {
    const { re, im } = weights;
    const bins = this.#bins;
    const spectrum = spectrumOf(weights, this.pointsPerPeriod, this.#spectrum);
    for (let k = 0; k < bins.length; k++) {
      if (bins[k]! < 0) continue;
      field.re[k] = spectrum[bins[k]!]!;
      field.im[k] = spectrum[bins[k]! + 1]!;
    }
    for (const { sample, cos, sin } of this.#edges) {
      let sumRe = 0;
      let sumIm = 0;
      for (let n = re.length - 1; n >= 0; n--) {
        const nextRe = sumRe * cos + sumIm * sin + re[n]!;
        sumIm = sumIm * cos - sumRe * sin + im[n]!;
        sumRe = nextRe;
      }
      field.re[sample] = sumRe;
      field.im[sample] = sumIm;
    }
    return field;
  }

  /** The adjoint of `fieldOf`: for each element n, the sum of value · exp(+j 2π d n u). */
  project({ re, im }: Field): ComplexVector {
    const [bins, size] = [this.#bins, this.pointsPerPeriod];
    const spread = (input: Float64Array): void => {
      for (let k = 0; k < bins.length; k++) {
        if (bins[k]! < 0) continue;
        input[bins[k]!]! += re[k]!;
        input[bins[k]! + 1]! -= im[k]!;
      }
    };
    const spectrum = fourier(size, spread, this.#spectrum);
    const sums = zeroVector(this.#elements);
    for (let n = 0; n < sums.re.length; n++) {
      sums.re[n] = spectrum[2 * n]!;
      sums.im[n] = -spectrum[2 * n + 1]!;
    }
    for (const { sample, cos, sin } of this.#edges) {
      let termRe = re[sample]!;
      let termIm = im[sample]!;
      for (let n = 0; n < sums.re.length; n++) {
        sums.re[n]! += termRe;
        sums.im[n]! += termIm;
        const nextRe = termRe * cos - termIm * sin;
        termIm = termRe * sin + termIm * cos;
        termRe = nextRe;
      }
    }
    return sums;
  }
}
