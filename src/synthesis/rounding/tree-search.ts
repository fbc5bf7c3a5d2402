// Chooses states for a block of elements, to change their weights by a Δ that makes
//
//   ΔᴴRΔ − 2 Re bᴴΔ  =  ‖LᴴΔ − L⁻¹b‖² + constant,   R = L·Lᴴ,
//
// small. Lᴴ is triangular, so elements are rounded from the last row up, and those not yet rounded
// absorb each error (Babai's nearest plane, 1986). The nearest state may cost more later, so the M
// cheapest partial answers are kept at each row (the M-algorithm, or K-best search).

import { forwardSolve, substitute, type CholeskyFactor } from "../../numerics/cholesky.js";
import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { OFF, radiate, type BeamStates, type Choice } from "../states/beam-states.js";
import { stateBefore, stateUnder } from "../states/state-list.js";

/** A beam's weights as radiated, and the states of those elements that have been rounded. */
export interface Draft {
  readonly weights: ComplexVector;
  readonly choice: Choice;
}

/** M, the number of partial answers that are carried along. Time grows in step with it. */
const WIDTH = 16;

/** The cheapest ways found to round a block's elements up to one of them, cheapest first. */
class Shortlist {
  count = 0;
  readonly cost = new Float64Array(WIDTH);
  /** Each entry's place in the list before this one, and the states that it adds. */
  readonly parent = new Int32Array(WIDTH);
  readonly shifter = new Int32Array(WIDTH);
  readonly attenuator = new Int32Array(WIDTH);

  admits(cost: number): boolean {
    return this.count < WIDTH || cost < this.cost[WIDTH - 1]!;
  }

  offer(cost: number, parent: number, shifter: number, attenuator: number): void {
    if (!this.admits(cost)) return;
    let at = this.count < WIDTH ? this.count++ : WIDTH - 1;
    for (; at > 0 && this.cost[at - 1]! > cost; at--) {
      this.cost[at] = this.cost[at - 1]!;
      this.parent[at] = this.parent[at - 1]!;
      this.shifter[at] = this.shifter[at - 1]!;
      this.attenuator[at] = this.attenuator[at - 1]!;
    }
    this.cost[at] = cost;
    this.parent[at] = parent;
    this.shifter[at] = shifter;
    this.attenuator[at] = attenuator;
  }
}

/** Holds its working memory from one block to the next. */
export class TreeSearch {
  readonly #states: BeamStates;
  /** One for each row of the factor, and one to start from. */
  readonly #lists: readonly Shortlist[];
  /** What each entry leaves for the rows to come: a bank for even rows and one for odd. */
  readonly #residuals: ComplexVector;
  readonly #radiated = zeroVector(1);

  constructor(maxBlock: number, states: BeamStates) {
    this.#states = states;
    this.#lists = Array.from({ length: maxBlock + 1 }, () => new Shortlist());
    this.#residuals = zeroVector(2 * WIDTH * maxBlock);
  }

  /** Rounds these elements of the draft. `factor` is that of R over them. */
  round(draft: Draft, elements: readonly number[], factor: CholeskyFactor, b: ComplexVector): void {
    const { weights, choice } = draft;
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
      choice.shifter[n] = this.#lists[row]!.shifter[entry]!;
      choice.attenuator[n] = this.#lists[row]!.attenuator[entry]!;
      radiate(this.#states, n, choice.shifter[n], choice.attenuator[n], weights, n);
    }
  }

  /** Fills the row's list with the states around what each earlier entry asks of element n. */
  #branch(weights: ComplexVector, n: number, factor: CholeskyFactor, row: number): void {
    const parents = this.#lists[row + 1]!;
    const list = this.#lists[row]!;
    const pivot = factor.re[row * factor.size + row]!;
    const gainRe = this.#states.response.re[n]!;
    const gainIm = this.#states.response.im[n]!;
    const power = gainRe * gainRe + gainIm * gainIm;
    list.count = 0;
    for (let parent = 0; parent < parents.count && list.admits(parents.cost[parent]!); parent++) {
      const at = residualAt(row + 1, parent, factor.size) + row;
      const re = weights.re[n]! + this.#residuals.re[at]! / pivot;
      const im = weights.im[n]! + this.#residuals.im[at]! / pivot;
      const driveRe = (re * gainRe + im * gainIm) / power;
      const driveIm = (im * gainRe - re * gainIm) / power;
      this.#offerAround(n, row, parent, pivot * pivot * power, driveRe, driveIm);
    }
  }

  /** Offers the four states around a drive, each at `price` times its squared distance. */
  #offerAround(
    n: number,
    row: number,
    parent: number,
    price: number,
    re: number,
    im: number,
  ): void {
    const { shifters, attenuators, shifterGain, mute } = this.#states;
    const list = this.#lists[row]!;
    const base = this.#lists[row + 1]!.cost[parent]!;
    const [lowest, highest] = [attenuators.first[n]!, attenuators.end[n]! - 1];
    const power = re * re + im * im;
    let under = stateUnder(attenuators, n, Math.sqrt(power) / shifterGain[n]!);
    // The attenuator turns the phase too, so the shifter is asked for the rest.
    const angle = Math.atan2(im, re) - attenuators.angle[Math.max(under, lowest)]!;
    let shifter = stateBefore(shifters, n, angle);
    if (mute && under < lowest) list.offer(base + price * power, parent, shifter, OFF);
    for (let side = 0; side < 2; side++) {
      // The drive over this phase state is what the attenuator should give.
      const statePower = shifters.size[shifter]! ** 2;
      const restRe = (re * shifters.re[shifter]! + im * shifters.im[shifter]!) / statePower;
      const restIm = (im * shifters.re[shifter]! - re * shifters.im[shifter]!) / statePower;
      const near = Math.max(under, lowest);
      const along =
        (restRe * attenuators.re[near]! + restIm * attenuators.im[near]!) / attenuators.size[near]!;
      while (under < highest && attenuators.size[under + 1]! <= along) under++;
      while (under >= lowest && attenuators.size[under]! > along) under--;
      for (let at = Math.max(under, lowest); at <= Math.min(under + 1, highest); at++) {
        const miss = (restRe - attenuators.re[at]!) ** 2 + (restIm - attenuators.im[at]!) ** 2;
        list.offer(base + price * statePower * miss, parent, shifter, at);
      }
      shifter = shifter + 1 < shifters.end[n]! ? shifter + 1 : shifters.first[n]!;
    }
  }

  /** Passes each entry's change to element n on to the rows that are still free. */
  #absorb(weights: ComplexVector, n: number, factor: CholeskyFactor, row: number): void {
    const { count, parent, shifter, attenuator } = this.#lists[row]!;
    for (let entry = 0; entry < count; entry++) {
      radiate(this.#states, n, shifter[entry]!, attenuator[entry]!, this.#radiated, 0);
      const changeRe = this.#radiated.re[0]! - weights.re[n]!;
      const changeIm = this.#radiated.im[0]! - weights.im[n]!;
      const from = residualAt(row + 1, parent[entry]!, factor.size);
      const to = residualAt(row, entry, factor.size);
      substitute(factor, row, changeRe, changeIm, this.#residuals, from, to);
    }
  }
}

const residualAt = (row: number, entry: number, size: number): number =>
  ((row & 1) * WIDTH + entry) * size;
