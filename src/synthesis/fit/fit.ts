// The weighted least-squares problem that both the design and the rounding minimise:
//
//   J(w) = Σₖ emphasis[k] · |F(uₖ) − target[k]|² + ridge · ‖w − anchor‖²,   F = A·w.
//
// The elements are evenly spaced, so its normal matrix R = Aᴴ·diag(emphasis)·A + ridge · I is
// Toeplitz. Between solutions the emphasis moves to the worst errors (lawson.ts), which takes the
// minimum of J to the lowest level of the error budget. The ridge keeps the weights near a model,
// such as the paper's, and is zero without one.
//
// The constants were tuned by trial on the paper's five rings, with and without zones.

import { clamp } from "../../numerics/clamp.js";
import {
  correlation,
  magnitudesOf,
  zeroVector,
  type ComplexVector,
} from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { allowedError, levelOf, type Kind } from "./error-budget.js";
import { rescale, setAllowed, reweightRegion, worstError, type Pace } from "./lawson.js";
import type { Mask, Region } from "./mask.js";
import type { Field } from "./sampling.js";

/** How well some weights meet a mask. */
export interface Evaluation {
  readonly field: Field;
  /** Each sample's distance from what is wanted there. */
  readonly errors: Float64Array;
  /** The share of the weights' power that is not the model's. */
  readonly drift: number;
  /** The lowest level of the error budget that every sample meets. */
  readonly level: number;
  /** The same with the zones left out, since a near miss of one sends the level to its worst. */
  readonly levelBesideZones: number;
}

export interface FitSettings {
  /** The level that the array's rounding noise should allow. */
  readonly level: number;
  readonly maxDrift: number;
  /** The part of each error allowed on that level which is kept back for a later stage. */
  readonly reserve?: Readonly<Record<Kind, number>>;
}

/** Worse than any level, so that weights which drift too far are never preferred. */
export const DRIFTED = 1000;
/** The allowed errors are those of a level this many dB under the one reached. */
const LEAD_DB = 2;
/** Errors settle about LEAD_DB over what is allowed, so zones are aimed that far under. */
const ZONE_AIM = amplitudeOf(-LEAD_DB);
/** Per iteration the ridge shrinks by at most this factor, about as fast as emphasis can. */
const RIDGE_SHRINK = 0.3;
/** Bounds the normal matrix's condition number, so that doubles can factor it. */
const LEAST_RIDGE = 1e-12;

/** J for one mask, with the emphasis and the ridge that it has reached. */
export class Fit {
  readonly #mask: Mask;
  readonly #settings: FitSettings;
  readonly #emphasis: Float64Array;
  readonly #allowed: Float64Array;
  readonly #scratch: Field;
  #level: number;
  #ridge = 0;
  #normalMatrix: ComplexVector | null = null;

  constructor(mask: Mask, settings: FitSettings) {
    this.#mask = mask;
    this.#settings = settings;
    this.#level = settings.level;
    this.#scratch = zeroVector(mask.wanted.length);
    this.#allowed = new Float64Array(mask.wanted.length);
    for (const region of mask.regions) this.#updateAllowed(region);
    this.#emphasis = this.#allowed.map((allowed) => 1 / (allowed * allowed));
  }

  #reserved(kind: Kind, level: number): number {
    const share = this.#settings.reserve?.[kind] ?? 0;
    return share * allowedError(kind, Math.min(level, this.#settings.level));
  }

  #updateAllowed(region: Region): void {
    const error = allowedError(region.kind, this.#level) - this.#reserved(region.kind, this.#level);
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

  #levelOf(kind: Kind, error: number): number {
    const share = 1 - (this.#settings.reserve?.[kind] ?? 0);
    return levelOf(kind, Math.min(error / share, error + this.#reserved(kind, Infinity)));
  }

  evaluate(weights: ComplexVector): Evaluation {
    const { sampling, regions, model } = this.#mask;
    const field = sampling.fieldOf(weights);
    const errors = magnitudesOf(field);
    const perGain = 1 / this.#gainOf(errors);
    const levels = regions.map((region) =>
      this.#levelOf(region.kind, worstError(this.#mask, region, errors, perGain)),
    );
    const drift = model ? 1 - correlation(weights, model.weights) ** 2 : 0;
    const level = drift > this.#settings.maxDrift ? DRIFTED + drift : Math.max(...levels);
    const levelBesideZones = Math.max(...levels.filter((_, i) => regions[i]!.kind !== "zone"));
    return { field, errors, drift, level, levelBesideZones };
  }

  /** One step of Lawson's method. It overwrites the evaluation's errors. */
  reweight({ errors, drift, level, levelBesideZones }: Evaluation, pace: Pace): void {
    const emphasis = this.#emphasis;
    const allowed = this.#allowed;
    if (level < DRIFTED) {
      const step = clamp((levelBesideZones - LEAD_DB - this.#level) / 2, -5, 3);
      this.#level = clamp(this.#level + step, -120, 0);
    }
    let total = 0;
    for (const region of this.#mask.regions) {
      this.#updateAllowed(region);
      total += reweightRegion(this.#mask, region, errors, allowed, emphasis, pace);
    }
    const norm = emphasis.length / total;
    rescale(emphasis, norm, allowed);
    this.#updateRidge(drift / (0.8 * this.#settings.maxDrift), norm);
    this.#normalMatrix = null;
  }

  /** Raises the ridge while the weights drift too far; a zero ridge jumps to a size that acts. */
  #updateRidge(overDrift: number, norm: number): void {
    this.#ridge *= norm * clamp(overDrift ** 2, RIDGE_SHRINK, 8);
    if (overDrift <= 1) return;
    const median = this.#emphasis.toSorted()[this.#emphasis.length >> 1]!;
    const effective = 0.3 * Math.min(overDrift, 30) * median * this.#emphasis.length;
    this.#ridge = Math.max(this.#ridge, effective);
  }

  /** The first column of R. */
  get normalMatrix(): ComplexVector {
    if (!this.#normalMatrix) {
      const im = this.#scratch.im.fill(0);
      this.#normalMatrix = this.#mask.sampling.project({ re: this.#emphasis, im });
      this.#normalMatrix.re[0] = this.#normalMatrix.re[0]! * (1 + LEAST_RIDGE) + this.#ridge;
    }
    return this.#normalMatrix;
  }

  /** −∂J/∂w̄ at these weights: the b for which a step Δ changes J by ΔᴴRΔ − 2 Re bᴴΔ. */
  negativeGradient(
    weights: ComplexVector,
    field: Field,
    anchor: ComplexVector,
    target: Field,
  ): ComplexVector {
    const emphasis = this.#emphasis;
    const residual = this.#scratch;
    for (let k = 0; k < emphasis.length; k++) {
      residual.re[k] = emphasis[k]! * (target.re[k]! - field.re[k]!);
      residual.im[k] = emphasis[k]! * (target.im[k]! - field.im[k]!);
    }
    const b = this.#mask.sampling.project(residual);
    for (let n = 0; n < b.re.length; n++) {
      b.re[n]! += this.#ridge * (anchor.re[n]! - weights.re[n]!);
      b.im[n]! += this.#ridge * (anchor.im[n]! - weights.im[n]!);
    }
    return b;
  }
}
