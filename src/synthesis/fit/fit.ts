import { correlation, sizesOf, zeroWeights, type Weights } from "../../pattern/field.js";
import { allowedError, rungOf, type Kind } from "./ladder.js";
import type { Mask, Region } from "./mask.js";
import type { Field } from "./sampling.js";

/** How well some weights meet a mask. */
export interface Verdict {
  readonly field: Field;
  /** Each sample's distance from what is wanted there. */
  readonly errors: Float64Array;
  /** The share of the weights' power that is not the model's. */
  readonly drift: number;
  /** The best rung of the ladder that every sample meets. */
  readonly rung: number;
}

export interface Terms {
  /** The rung that the array's rounding noise should allow. */
  readonly rung: number;
  readonly maxDrift: number;
  /** The part of each error allowed on that rung which is kept back for a later stage. */
  readonly reserve?: Readonly<Record<Kind, number>>;
}

/** Worse than any rung, so that weights which drift too far are never preferred. */
const DRIFTED = 1000;
/** No direction is forgotten: its emphasis stays above this share of the usual. */
const LEAST_EMPHASIS = 0.03;
/** Aiming this many dB past the rung reached keeps every error under pressure. */
const AMBITION = 2;
/** Keeps the quadratic form within what doubles can factor. */
const LEAST_RIDGE = 1e-12;
/** For each sample, when weights first drift too far: the emphasis of an allowed error of 0.1. */
const FIRST_RIDGE = 100;

const clamp = (value: number, low: number, high: number): number =>
  value < low ? low : value > high ? high : value;

/** Replaces the values by straight lines through their local maxima and ends. */
function raiseToEnvelope(values: Float64Array, { from, to }: Region): void {
  let last = from;
  for (let k = from + 1; k < to; k++) {
    if (k + 1 < to && !(values[k]! > values[k - 1]! && values[k]! >= values[k + 1]!)) continue;
    const slope = (values[k]! - values[last]!) / (k - last);
    for (let at = last + 1; at < k; at++) {
      values[at] = Math.max(values[at]!, values[last]! + slope * (at - last));
    }
    last = k;
  }
}

/**
 * A weighted least-squares stand-in for a mask: Σ emphasis · |field − target|², plus
 * ridge · |weights − anchor|². Moving emphasis to where the mask is missed (Lawson's method) makes
 * its minimum the weights that reach the best rung.
 */
export class Fit {
  readonly #mask: Mask;
  readonly #terms: Terms;
  readonly #emphasis: Float64Array;
  readonly #allowed: Float64Array;
  readonly #scratch: Field;
  #rung: number;
  #ridge = 0;
  #form: Weights | null = null;

  constructor(mask: Mask, terms: Terms) {
    this.#mask = mask;
    this.#terms = terms;
    this.#rung = terms.rung;
    this.#scratch = zeroWeights(mask.wanted.length);
    this.#allowed = new Float64Array(mask.wanted.length);
    for (const region of mask.regions) this.#updateAllowed(region);
    this.#emphasis = this.#allowed.map((allowed) => 1 / (allowed * allowed));
  }

  #reserved(kind: Kind, rung: number): number {
    const share = this.#terms.reserve?.[kind] ?? 0;
    return share * allowedError(kind, Math.min(rung, this.#terms.rung));
  }

  #updateAllowed({ kind, from, to }: Region): void {
    const { slack, unit } = this.#mask;
    const allowed = this.#allowed;
    const error = allowedError(kind, this.#rung) - this.#reserved(kind, this.#rung);
    for (let k = from; k < to; k++) allowed[k] = slack[k]! + unit[k]! * error;
  }

  /** The field's size that stands for 1, since a beam's drive level is free. */
  #gainOf(sizes: Float64Array): number {
    const { regions, wanted } = this.#mask;
    let overlap = 0;
    let power = 0;
    for (let k = 0; k < regions[0]!.to; k++) {
      overlap += this.#emphasis[k]! * wanted[k]! * sizes[k]!;
      power += this.#emphasis[k]! * wanted[k]! * wanted[k]!;
    }
    return overlap / power || 1;
  }

  /** Turns a region's sizes into errors, in place, and gives the rung that it reaches. */
  #judgeRegion({ kind, from, to }: Region, errors: Float64Array, perGain: number): number {
    const { wanted, slack, unit } = this.#mask;
    let above = 0;
    let below = 0;
    for (let k = from; k < to; k++) {
      const error = errors[k]! * perGain - wanted[k]!;
      errors[k] = Math.abs(error);
      const excess = (errors[k]! - slack[k]!) / unit[k]!;
      if (error < 0) below = Math.max(below, excess);
      else above = Math.max(above, excess);
    }
    const worst = kind === "cell" ? (above + below) / 2 : above;
    const share = 1 - (this.#terms.reserve?.[kind] ?? 0);
    return rungOf(kind, Math.min(worst / share, worst + this.#reserved(kind, Infinity)));
  }

  judge(weights: Weights): Verdict {
    const { sampling, regions, model } = this.#mask;
    const field = sampling.fieldOf(weights);
    const errors = sizesOf(field);
    const perGain = 1 / this.#gainOf(errors);
    const rungs = regions.map((region) => this.#judgeRegion(region, errors, perGain));
    const rung = Math.max(...rungs);
    const drift = model ? 1 - correlation(weights, model.weights) ** 2 : 0;
    return { field, errors, drift, rung: drift > this.#terms.maxDrift ? DRIFTED + drift : rung };
  }

  /** Scales a region's emphasis by its misses, and gives its sum against the usual. */
  #stress(region: Region, errors: Float64Array, pace: "fast" | "slow"): number {
    const [emphasis, allowed, misses] = [this.#emphasis, this.#allowed, this.#scratch.re];
    const { kind, from, to } = region;
    // A skirt is missed by what it rises over the flat top, not by its whole height.
    const base = kind === "skirt" ? 1 : 0;
    for (let k = from; k < to; k++) misses[k] = (errors[k]! - base) / (allowed[k]! - base);
    raiseToEnvelope(misses, region);
    // Let go of too fast, a skirt springs back up.
    const leastMiss = kind === "skirt" ? 0.8 : 0.2;
    let total = 0;
    for (let k = from; k < to; k++) {
      const miss = clamp(misses[k]!, leastMiss, 5);
      const root = Math.sqrt(miss);
      emphasis[k]! *= pace === "fast" ? miss * root : root * Math.sqrt(root);
      total += emphasis[k]! * allowed[k]! * allowed[k]!;
    }
    return total;
  }

  /** Moves emphasis towards the verdict's worst errors; slowly if they are partly chance. */
  reweight({ errors, drift, rung }: Verdict, pace: "fast" | "slow"): void {
    const [emphasis, allowed] = [this.#emphasis, this.#allowed];
    if (rung < DRIFTED) {
      this.#rung = clamp(this.#rung + clamp((rung - AMBITION - this.#rung) / 2, -5, 3), -120, 0);
    }
    let total = 0;
    for (const region of this.#mask.regions) {
      this.#updateAllowed(region);
      total += this.#stress(region, errors, pace);
    }
    const norm = emphasis.length / total;
    for (let k = 0; k < emphasis.length; k++) {
      emphasis[k] = Math.max(emphasis[k]! * norm, LEAST_EMPHASIS / (allowed[k]! * allowed[k]!));
    }
    const overDrift = drift / (0.8 * this.#terms.maxDrift);
    this.#ridge *= norm * clamp(overDrift ** 2, 0.5, 8);
    if (overDrift > 1) this.#ridge = Math.max(this.#ridge, FIRST_RIDGE * emphasis.length);
    this.#form = null;
  }

  /** The first column of the quadratic form in the weights, which is Hermitian and Toeplitz. */
  get form(): Weights {
    if (!this.#form) {
      const im = this.#scratch.im.fill(0);
      this.#form = this.#mask.sampling.project({ re: this.#emphasis, im });
      this.#form.re[0] = this.#form.re[0]! * (1 + LEAST_RIDGE) + this.#ridge;
    }
    return this.#form;
  }

  /** The b for which a change Δ of the weights adds ΔᴴRΔ − 2 Re bᴴΔ to the cost, R being the form. */
  pull(weights: Weights, field: Field, anchor: Weights, target: Field): Weights {
    const [emphasis, residual] = [this.#emphasis, this.#scratch];
    for (let k = 0; k < emphasis.length; k++) {
      residual.re[k] = emphasis[k]! * (target.re[k]! - field.re[k]!);
      residual.im[k] = emphasis[k]! * (target.im[k]! - field.im[k]!);
    }
    const pull = this.#mask.sampling.project(residual);
    for (let n = 0; n < pull.re.length; n++) {
      pull.re[n]! += this.#ridge * (anchor.re[n]! - weights.re[n]!);
      pull.im[n]! += this.#ridge * (anchor.im[n]! - weights.im[n]!);
    }
    return pull;
  }
}
