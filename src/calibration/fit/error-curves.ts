// One kind of error, such as the gain error by phase code, for every chain.
//
//   error(chain, code) = common(code) + own(chain, code)
//   each curve           = Σ coefficient(shape) · shape(code) + remainder(code)
//
// Coefficients and remainders have normal priors about 0. Their variances are learned from the
// readings by MacKay's rule ("Bayesian Interpolation", 1992): the sum of the squared estimates over
// the number of them that the readings determine. So a shape that these parts lack fades away.
import { invertInPlace } from "../../numerics/linear-solvers.js";
import type { CodeAxis } from "./code-axis.js";

/** Where learning starts, as rms errors in nepers or radians: generous for a working part. */
const FIRST_SHAPE_RMS = 0.03;
const FIRST_REMAINDER_RMS = 0.01;
/** A chain's own gain and phase are left to the readings, and so is a code that is faulty. */
const FREE_VARIANCE = 1;
/** The last variance counts as this many estimates, which steadies it where few are determined. */
const INERTIA = 0.5;
/** A variance changes by at most this factor a round, since early fits are rough. */
const MAX_VARIANCE_STEP = 6;
/** Channels are read alike, so this many stand for all when estimates are counted. */
const SAMPLED_CHAINS = 24;

export class ErrorCurves {
  /** The length of its part of the unknowns: each chain's curve, then the common one. */
  readonly size: number;
  readonly #codes: number;
  readonly #shapes: number;
  /** A curve's unknowns are its coefficients, then its remainders. */
  readonly #stride: number;
  /** By code, then shape. */
  readonly #basis: Float64Array;
  #wholeBasis: Float64Array | undefined;
  /** Of each shape's coefficient, and last of the remainders. */
  readonly #ownVariances: Float64Array;
  readonly #commonVariances: Float64Array;
  /** By unknown: the inverse of its prior variance. */
  readonly #precisions: Float64Array;
  /** Remainders that are left to the readings, by their place among the unknowns. */
  readonly #freed = new Set<number>();
  /** By curve, then code: the inverse variance that the readings alone would leave. */
  readonly #information: Float64Array;
  /** By curve: the covariance of its coefficients. */
  readonly #covariances: Float64Array;

  constructor(
    private readonly axis: CodeAxis,
    private readonly chains: number,
    private readonly freeShape?: number,
  ) {
    this.#codes = axis.codes.length;
    this.#shapes = this.#codes > 0 ? axis.shapesAt(axis.codes[0]!).length : 0;
    this.#stride = this.#shapes + this.#codes;
    this.size = (chains + 1) * this.#stride;
    this.#basis = Float64Array.from(axis.codes.flatMap(axis.shapesAt));
    this.#ownVariances = new Float64Array(this.#shapes + 1).fill(FIRST_SHAPE_RMS ** 2);
    this.#ownVariances[this.#shapes] = FIRST_REMAINDER_RMS ** 2;
    this.#commonVariances = this.#ownVariances.slice();
    this.#precisions = new Float64Array(this.size);
    this.#information = new Float64Array((chains + 1) * this.#codes);
    this.#covariances = new Float64Array((chains + 1) * this.#shapes ** 2);
  }

  /** Writes each chain's whole error at each code. */
  expand(unknowns: Float64Array, errors: Float64Array): void {
    const codes = this.#codes;
    const common = new Float64Array(codes);
    this.#evaluate(unknowns, this.chains, common, 0);
    for (let chain = 0; chain < this.chains; chain++) {
      errors.set(common, chain * codes);
      this.#evaluate(unknowns, chain, errors, chain * codes);
    }
  }

  /** The transpose of `expand`: writes the slope by each unknown, given that by each error. */
  project(byError: Float64Array, byUnknown: Float64Array): void {
    const [codes, shapes, stride, basis] = [this.#codes, this.#shapes, this.#stride, this.#basis];
    const common = this.chains * stride;
    byUnknown.fill(0, common);
    for (let chain = 0; chain < this.chains; chain++) {
      const from = chain * codes;
      const to = chain * stride;
      for (let j = 0; j < shapes; j++) {
        let sum = 0;
        for (let k = 0; k < codes; k++) sum += basis[k * shapes + j]! * byError[from + k]!;
        byUnknown[to + j] = sum;
      }
      for (let k = 0; k < codes; k++) byUnknown[to + shapes + k] = byError[from + k]!;
      for (let j = 0; j < stride; j++) byUnknown[common + j]! += byUnknown[to + j]!;
    }
  }

  /** Adds each unknown over its prior variance, times `sign`. */
  addPrior(unknowns: Float64Array, sum: Float64Array, sign: number): void {
    const precisions = this.#precisions;
    for (let at = 0; at < this.size; at++) sum[at]! += sign * precisions[at]! * unknowns[at]!;
  }

  /** Frees the errors that are marked, by chain and then code, from what is usual for the part. */
  free(marks: Uint8Array): void {
    for (let at = 0; at < this.chains * this.#codes; at++) {
      if (marks[at]) this.#freed.add(at + (Math.floor(at / this.#codes) + 1) * this.#shapes);
    }
  }

  /** Takes in how well the readings fix each error, for `precondition` and `learn`. */
  weigh(information: Float64Array): void {
    this.#setPrecisions();
    const [codes, own] = [this.#codes, this.chains * this.#codes];
    this.#information.set(information.subarray(0, own));
    this.#information.fill(0, own);
    for (let at = 0; at < own; at++) this.#information[own + (at % codes)]! += information[at]!;
    const area = this.#shapes ** 2;
    for (let curve = 0; curve <= this.chains; curve++) {
      this.#covariance(curve, 1, this.#covariances.subarray(curve * area, (curve + 1) * area));
    }
  }

  /** The step that would answer these slopes if each curve were alone in its readings. */
  precondition(slopes: Float64Array, step: Float64Array): void {
    const [codes, shapes, basis] = [this.#codes, this.#shapes, this.#basis];
    const [information, covariances, precisions] = [
      this.#information,
      this.#covariances,
      this.#precisions,
    ];
    const reduced = new Float64Array(shapes);
    const absorbed = new Float64Array(codes);
    for (let curve = 0; curve <= this.chains; curve++) {
      const at = curve * this.#stride;
      for (let k = 0; k < codes; k++) {
        const known = information[curve * codes + k]!;
        absorbed[k] = (slopes[at + shapes + k]! * known) / (known + precisions[at + shapes + k]!);
      }
      for (let j = 0; j < shapes; j++) {
        let sum = slopes[at + j]!;
        for (let k = 0; k < codes; k++) sum -= basis[k * shapes + j]! * absorbed[k]!;
        reduced[j] = sum;
      }
      for (let i = 0, entry = curve * shapes * shapes; i < shapes; i++) {
        let sum = 0;
        for (let j = 0; j < shapes; j++) sum += covariances[entry++]! * reduced[j]!;
        step[at + i] = sum;
      }
      for (let k = 0; k < codes; k++) {
        let shaped = 0;
        for (let j = 0; j < shapes; j++) shaped += basis[k * shapes + j]! * step[at + j]!;
        const known = information[curve * codes + k]!;
        step[at + shapes + k] =
          (slopes[at + shapes + k]! - known * shaped) / (known + precisions[at + shapes + k]!);
      }
    }
  }

  /** Moves what the chains share into the common curve. No chain's whole error changes. */
  centre(unknowns: Float64Array): void {
    const [stride, common] = [this.#stride, this.chains * this.#stride];
    for (let j = 0; j < stride; j++) {
      let weight = this.#precisions[common + j]!;
      let pull = -weight * unknowns[common + j]!;
      for (let at = j; at < common; at += stride) {
        weight += this.#precisions[at]!;
        pull += this.#precisions[at]! * unknowns[at]!;
      }
      const shift = pull / weight;
      for (let at = j; at < common; at += stride) unknowns[at]! -= shift;
      unknowns[common + j]! += shift;
    }
  }

  /** How many unknowns the readings determine, if this share of their information is free for it. */
  determined(share: number): number {
    const counts = [...this.#ownCounts(share), ...this.#counts(this.chains, share)];
    return counts.reduce((sum, count) => sum + count);
  }

  learn(unknowns: Float64Array, share: number): void {
    const common = this.chains * this.#stride;
    const usual = unknowns.slice(0, common);
    for (const at of this.#freed) usual[at] = 0;
    this.#update(this.#ownVariances, usual, this.#ownCounts(share));
    const commonCounts = this.#counts(this.chains, share);
    this.#update(this.#commonVariances, unknowns.subarray(common), commonCounts);
  }

  /** A chain's own error at every code, or the common one. Codes not measured have no remainder. */
  atEveryCode(unknowns: Float64Array, chain = this.chains): Float64Array {
    const [shapes, at] = [this.#shapes, chain * this.#stride];
    const basis = (this.#wholeBasis ??= Float64Array.from(
      Array.from({ length: this.axis.states }, (_, code) => this.axis.shapesAt(code)).flat(),
    ));
    const errors = new Float64Array(this.axis.states);
    for (let code = 0; code < errors.length; code++) {
      for (let j = 0; j < shapes; j++)
        errors[code]! += basis[code * shapes + j]! * unknowns[at + j]!;
    }
    this.axis.codes.forEach((code, k) => (errors[code]! += unknowns[at + shapes + k]!));
    return errors;
  }

  coefficient(unknowns: Float64Array, chain: number, shape: number): number {
    return unknowns[chain * this.#stride + shape]!;
  }

  #setPrecisions(): void {
    if (this.freeShape !== undefined) this.#ownVariances[this.freeShape] = FREE_VARIANCE;
    const [own, common] = [this.#ownVariances, this.#commonVariances].map((variances) =>
      new Float64Array(this.#stride).map((_, j) => 1 / variances[Math.min(j, this.#shapes)]!),
    );
    for (let curve = 0; curve <= this.chains; curve++) {
      this.#precisions.set(curve < this.chains ? own! : common!, curve * this.#stride);
    }
    for (const at of this.#freed) this.#precisions[at] = 1 / FREE_VARIANCE;
  }

  /** Adds one curve's values to `sums`, from `to` on. */
  #evaluate(unknowns: Float64Array, curve: number, sums: Float64Array, to: number): void {
    const [codes, shapes, basis] = [this.#codes, this.#shapes, this.#basis];
    const at = curve * this.#stride;
    for (let k = 0; k < codes; k++) {
      let sum = unknowns[at + shapes + k]!;
      for (let j = 0; j < shapes; j++) sum += basis[k * shapes + j]! * unknowns[at + j]!;
      sums[to + k]! += sum;
    }
  }

  /** What the readings say of the shapes at each code, once its remainder has had its part. */
  #shapeWeights(curve: number, share: number): Float64Array {
    const precisions = this.#precisions.subarray(curve * this.#stride + this.#shapes);
    const information = this.#information.subarray(curve * this.#codes, (curve + 1) * this.#codes);
    return information.map((known, k) => (share * known) / (1 + (share * known) / precisions[k]!));
  }

  /** Writes (Bᵀ·W·B + V⁻¹)⁻¹, for the basis B, the shape weights W and the prior variances V. */
  #covariance(curve: number, share: number, matrix: Float64Array): void {
    const [codes, shapes, basis] = [this.#codes, this.#shapes, this.#basis];
    const weights = this.#shapeWeights(curve, share);
    for (let i = 0; i < shapes; i++) {
      for (let j = 0; j <= i; j++) {
        let sum = i === j ? this.#precisions[curve * this.#stride + i]! : 0;
        for (let k = 0; k < codes; k++) {
          sum += basis[k * shapes + i]! * weights[k]! * basis[k * shapes + j]!;
        }
        matrix[i * shapes + j] = matrix[j * shapes + i] = sum;
      }
    }
    invertInPlace(matrix, shapes);
  }

  /** For each variance of a curve, the sum of 1 − posterior / prior over its unknowns. */
  #counts(curve: number, share: number): Float64Array {
    const [shapes, basis] = [this.#shapes, this.#basis];
    const precisions = this.#precisions.subarray(curve * this.#stride);
    const covariance = new Float64Array(shapes ** 2);
    this.#covariance(curve, share, covariance);
    let remainders = 0;
    this.#shapeWeights(curve, share).forEach((weight, k) => {
      let shaped = 0;
      for (let i = 0; i < shapes; i++) {
        for (let j = 0; j < shapes; j++) {
          shaped += basis[k * shapes + i]! * covariance[i * shapes + j]! * basis[k * shapes + j]!;
        }
      }
      remainders += (weight * (1 - weight * shaped)) / precisions[shapes + k]!;
    });
    return new Float64Array(shapes + 1).map((_, j) =>
      Math.max(0, j < shapes ? 1 - covariance[j * shapes + j]! * precisions[j]! : remainders),
    );
  }

  #ownCounts(share: number): Float64Array {
    const sampled = Math.min(SAMPLED_CHAINS, this.chains);
    const total = new Float64Array(this.#shapes + 1);
    for (let n = 0; n < sampled; n++) {
      const counts = this.#counts(Math.floor(((n + 0.5) * this.chains) / sampled), share);
      counts.forEach((count, j) => (total[j]! += (count * this.chains) / sampled));
    }
    return total;
  }

  #update(variances: Float64Array, unknowns: Float64Array, counts: Float64Array): void {
    const [shapes, stride] = [this.#shapes, this.#stride];
    const squares = new Float64Array(shapes + 1);
    for (let at = 0; at < unknowns.length; at++) {
      squares[Math.min(at % stride, shapes)]! += unknowns[at]! ** 2;
    }
    variances.forEach((last, j) => {
      const next = (squares[j]! + INERTIA * last) / (counts[j]! + INERTIA);
      variances[j] = Math.min(last * MAX_VARIANCE_STEP, Math.max(last / MAX_VARIANCE_STEP, next));
    });
  }
}
