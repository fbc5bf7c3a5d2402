// Chooses states for a block of elements, to change their weights by a Δ that makes
//
//   ΔᴴRΔ − 2 Re bᴴΔ  =  ‖LᴴΔ − L⁻¹b‖² + constant,   R = L·Lᴴ,
//
// small. Lᴴ is triangular, so elements are rounded from the last row up, and those not yet rounded
// absorb each error (Babai's nearest plane, 1986). The nearest state may cost more later, so the M
// cheapest partial answers are kept at each row (the M-algorithm, or K-best search).

import { forwardSolve, substitute, type CholeskyFactor } from "../../numerics/cholesky.js";
import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import type { Quantizer, Ranks } from "./quantizer.js";

/** A beam's weights as radiated, and the states of those elements that have been rounded. */
export interface Draft {
  readonly weights: ComplexVector;
  readonly ranks: Ranks;
}

/** M, the number of partial answers that are carried along. Time grows in step with it. */
const WIDTH = 16;

/** The cheapest ways found to round a block's elements up to one of them, cheapest first. */
class Shortlist {
  count = 0;
  readonly cost = new Float64Array(WIDTH);
  /** Each entry's place in the list before this one, and the state that it adds. */
  readonly parent = new Int32Array(WIDTH);
  readonly phase = new Int32Array(WIDTH);
  readonly gain = new Int32Array(WIDTH);

  admits(cost: number): boolean {
    return this.count < WIDTH || cost < this.cost[WIDTH - 1]!;
  }

  offer(cost: number, parent: number, phase: number, gain: number): void {
    if (!this.admits(cost)) return;
    let at = this.count < WIDTH ? this.count++ : WIDTH - 1;
    for (; at > 0 && this.cost[at - 1]! > cost; at--) {
      this.cost[at] = this.cost[at - 1]!;
      this.parent[at] = this.parent[at - 1]!;
      this.phase[at] = this.phase[at - 1]!;
      this.gain[at] = this.gain[at - 1]!;
    }
    this.cost[at] = cost;
    this.parent[at] = parent;
    this.phase[at] = phase;
    this.gain[at] = gain;
  }
}

/** Holds its working memory from one block to the next. */
export class TreeSearch {
  readonly #response: ComplexVector;
  readonly #quantizer: Quantizer;
  /** One for each row of the factor, and one to start from. */
  readonly #lists: readonly Shortlist[];
  /** What each entry leaves for the rows to come: a bank for even rows and one for odd. */
  readonly #residuals: ComplexVector;

  constructor(maxBlock: number, response: ComplexVector, quantizer: Quantizer) {
    this.#response = response;
    this.#quantizer = quantizer;
    this.#lists = Array.from({ length: maxBlock + 1 }, () => new Shortlist());
    this.#residuals = zeroVector(2 * WIDTH * maxBlock);
  }

  /** Makes ΔᴴRΔ − 2 Re bᴴΔ small, where Δ is the change and `factor` is R's over the elements. */
  round(draft: Draft, elements: readonly number[], factor: CholeskyFactor, b: ComplexVector): void {
    const { weights, ranks } = draft;
    const { size, order } = factor;
    const start = forwardSolve(factor, b, elements);
    this.#residuals.re.set(start.re, residualAt(size, 0, size));
    this.#residuals.im.set(start.im, residualAt(size, 0, size));
    this.#lists[size]!.count = 0;
    this.#lists[size]!.offer(0, 0, 0, 0);
    for (let row = size - 1; row >= 0; row--) {
      this.#branch(weights, elements[order[row]!]!, factor, row);
      this.#absorb(weights, elements[order[row]!]!, factor, row);
    }
    for (let row = 0, entry = 0; row < size; entry = this.#lists[row++]!.parent[entry]!) {
      const n = elements[order[row]!]!;
      const phase = (ranks.phase[n] = this.#lists[row]!.phase[entry]!);
      const gain = (ranks.gain[n] = this.#lists[row]!.gain[entry]!);
      weights.re[n] = this.#radiatedRe(n, phase, gain);
      weights.im[n] = this.#radiatedIm(n, phase, gain);
    }
  }

  #radiatedRe(n: number, phase: number, gain: number): number {
    const { amplitude, cos, sin } = this.#quantizer;
    const { re, im } = this.#response;
    return amplitude[gain]! * (cos[phase]! * re[n]! - sin[phase]! * im[n]!);
  }

  #radiatedIm(n: number, phase: number, gain: number): number {
    const { amplitude, cos, sin } = this.#quantizer;
    const { re, im } = this.#response;
    return amplitude[gain]! * (cos[phase]! * im[n]! + sin[phase]! * re[n]!);
  }

  /** Fills the row's list with the states around what each earlier entry asks of element n. */
  #branch(weights: ComplexVector, n: number, factor: CholeskyFactor, row: number): void {
    const parents = this.#lists[row + 1]!;
    const list = this.#lists[row]!;
    const pivot = factor.re[row * factor.size + row]!;
    const gainRe = this.#response.re[n]!;
    const gainIm = this.#response.im[n]!;
    const power = gainRe * gainRe + gainIm * gainIm;
    list.count = 0;
    for (let parent = 0; parent < parents.count && list.admits(parents.cost[parent]!); parent++) {
      const at = residualAt(row + 1, parent, factor.size) + row;
      const re = weights.re[n]! + this.#residuals.re[at]! / pivot;
      const im = weights.im[n]! + this.#residuals.im[at]! / pivot;
      const driveRe = (re * gainRe + im * gainIm) / power;
      const driveIm = (im * gainRe - re * gainIm) / power;
      this.#offerAround(row, parent, pivot * pivot * power, driveRe, driveIm);
    }
  }

  /** Offers the four states around a drive, each at `costPerPower` times its squared distance. */
  #offerAround(row: number, parent: number, costPerPower: number, re: number, im: number): void {
    const list = this.#lists[row]!;
    const { cos, sin, amplitude } = this.#quantizer;
    let phase = this.#quantizer.nearestPhase(re, im);
    for (let side = 0; side < 2; side++) {
      const along = re * cos[phase]! + im * sin[phase]!;
      const across = im * cos[phase]! - re * sin[phase]!;
      const turned = this.#lists[row + 1]!.cost[parent]! + costPerPower * across * across;
      if (!list.admits(turned)) return;
      const nearest = this.#quantizer.nearestGain(along);
      const below = amplitude[nearest]! > along ? nearest - 1 : nearest;
      for (let gain = Math.max(0, below); gain <= below + 1 && gain < amplitude.length; gain++) {
        // Off is the same state at every phase.
        if (side === 1 && amplitude[gain] === 0) continue;
        const short = along - amplitude[gain]!;
        list.offer(turned + costPerPower * short * short, parent, phase, gain);
      }
      phase = (phase + (across > 0 ? 1 : cos.length - 1)) % cos.length;
    }
  }

  /** Passes each entry's change to element n on to the rows that are still free. */
  #absorb(weights: ComplexVector, n: number, factor: CholeskyFactor, row: number): void {
    const { count, parent, phase, gain } = this.#lists[row]!;
    for (let entry = 0; entry < count; entry++) {
      const changeRe = this.#radiatedRe(n, phase[entry]!, gain[entry]!) - weights.re[n]!;
      const changeIm = this.#radiatedIm(n, phase[entry]!, gain[entry]!) - weights.im[n]!;
      const from = residualAt(row + 1, parent[entry]!, factor.size);
      const to = residualAt(row, entry, factor.size);
      substitute(factor, row, changeRe, changeIm, this.#residuals, from, to);
    }
  }
}

const residualAt = (row: number, entry: number, size: number): number =>
  ((row & 1) * WIDTH + entry) * size;
