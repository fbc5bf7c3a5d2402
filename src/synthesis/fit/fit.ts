import {
  correlation,
  magnitudesOf,
  zeroVector,
  type ComplexVector,
} from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { allowedError, clamp, rungOf, type Kind } from "./error-budget.js";
import { rescale, setAllowed, stress, worstError, type Pace } from "./lawson.js";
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
  /** The same with the zones left out, since a near miss of one drops the rung to the bottom. */
  readonly rungBesideZones: number;
}

export interface Terms {
  /** The rung that the array's rounding noise should allow. */
  readonly rung: number;
  readonly maxDrift: number;
  /** The part of each error allowed on that rung which is kept back for a later stage. */
  readonly reserve?: Readonly<Record<Kind, number>>;
}

/** Worse than any rung, so that weights which drift too far are never preferred. */
export const DRIFTED = 1000;
/** Aiming this many dB past the rung reached keeps every error under pressure. */
const AMBITION = 2;
/** Errors settle about that far past their aim, and a zone's limit does not move. */
const ZONE_AIM = amplitudeOf(-AMBITION);
/** As fast as emphasis may fall, or a ridge that is no longer needed would grow against it. */
const RIDGE_RELEASE = 0.3;
/** Keeps the quadratic form within what doubles can factor. */
const LEAST_RIDGE = 1e-12;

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
  #form: ComplexVector | null = null;

  constructor(mask: Mask, terms: Terms) {
    this.#mask = mask;
    this.#terms = terms;
    this.#rung = terms.rung;
    this.#scratch = zeroVector(mask.wanted.length);
    this.#allowed = new Float64Array(mask.wanted.length);
    for (const region of mask.regions) this.#updateAllowed(region);
    this.#emphasis = this.#allowed.map((allowed) => 1 / (allowed * allowed));
  }

  #reserved(kind: Kind, rung: number): number {
    const share = this.#terms.reserve?.[kind] ?? 0;
    return share * allowedError(kind, Math.min(rung, this.#terms.rung));
  }

  #updateAllowed(region: Region): void {
    const error = allowedError(region.kind, this.#rung) - this.#reserved(region.kind, this.#rung);
    const aim = region.kind === "zone" ? ZONE_AIM : 1;
    setAllowed(this.#mask, region, aim * error, this.#allowed);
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

  #rungOf(kind: Kind, error: number): number {
    const share = 1 - (this.#terms.reserve?.[kind] ?? 0);
    return rungOf(kind, Math.min(error / share, error + this.#reserved(kind, Infinity)));
  }

  judge(weights: ComplexVector): Verdict {
    const { sampling, regions, model } = this.#mask;
    const field = sampling.fieldOf(weights);
    const errors = magnitudesOf(field);
    const perGain = 1 / this.#gainOf(errors);
    const rungs = regions.map((region) =>
      this.#rungOf(region.kind, worstError(this.#mask, region, errors, perGain)),
    );
    const drift = model ? 1 - correlation(weights, model.weights) ** 2 : 0;
    const rung = drift > this.#terms.maxDrift ? DRIFTED + drift : Math.max(...rungs);
    const rungBesideZones = Math.max(...rungs.filter((_, i) => regions[i]!.kind !== "zone"));
    return { field, errors, drift, rung, rungBesideZones };
  }

  /** Moves emphasis towards the verdict's worst errors, and uses those errors up. */
  reweight({ errors, drift, rung, rungBesideZones }: Verdict, pace: Pace): void {
    const emphasis = this.#emphasis;
    const allowed = this.#allowed;
    if (rung < DRIFTED) {
      const step = clamp((rungBesideZones - AMBITION - this.#rung) / 2, -5, 3);
      this.#rung = clamp(this.#rung + step, -120, 0);
    }
    let total = 0;
    for (const region of this.#mask.regions) {
      this.#updateAllowed(region);
      total += stress(this.#mask, region, errors, allowed, emphasis, pace);
    }
    const norm = emphasis.length / total;
    rescale(emphasis, norm, allowed);
    this.#restrain(drift / (0.8 * this.#terms.maxDrift), norm);
    this.#form = null;
  }

  /** Stiffens the ridge while weights drift too far, at once to where it has an effect. */
  #restrain(overDrift: number, norm: number): void {
    this.#ridge *= norm * clamp(overDrift ** 2, RIDGE_RELEASE, 8);
    if (overDrift <= 1) return;
    const median = this.#emphasis.toSorted()[this.#emphasis.length >> 1]!;
    const telling = 0.3 * Math.min(overDrift, 30) * median * this.#emphasis.length;
    this.#ridge = Math.max(this.#ridge, telling);
  }

  /** The first column of the quadratic form in the weights, which is Hermitian and Toeplitz. */
  get form(): ComplexVector {
    if (!this.#form) {
      const im = this.#scratch.im.fill(0);
      this.#form = this.#mask.sampling.project({ re: this.#emphasis, im });
      this.#form.re[0] = this.#form.re[0]! * (1 + LEAST_RIDGE) + this.#ridge;
    }
    return this.#form;
  }

  /** The b for which a change Δ of the weights adds ΔᴴRΔ − 2 Re bᴴΔ to the cost, R being the form. */
  pull(weights: ComplexVector, field: Field, anchor: ComplexVector, target: Field): ComplexVector {
    const emphasis = this.#emphasis;
    const residual = this.#scratch;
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
