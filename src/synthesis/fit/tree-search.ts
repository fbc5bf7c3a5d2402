import { zeroWeights, type Weights } from "../../pattern/field.js";
import type { Quantizer, Ranks } from "../quantizer.js";
import { forwardSolve, substitute, type Factor } from "./cholesky.js";

/** A beam's weights as radiated, and the states of those elements that have been rounded. */
export interface Draft {
  readonly weights: Weights;
  readonly ranks: Ranks;
}

/** The cheapest few ways found so far to round the elements up to one of them, cheapest first. */
class Shortlist {
  count = 0;
  readonly cost: Float64Array;
  /** For each entry: its parent in the list before, its phase rank and its level rank. */
  readonly choice: Int32Array;

  constructor(cost: Float64Array, choice: Int32Array) {
    this.cost = cost;
    this.choice = choice;
  }

  /** What a new entry must beat. */
  get bar(): number {
    return this.count < this.cost.length ? Infinity : this.cost[this.count - 1]!;
  }

  offer(total: number, parent: number, phase: number, level: number): void {
    if (total >= this.bar) return;
    const { cost, choice } = this;
    let at = this.count < cost.length ? this.count++ : this.count - 1;
    for (; at > 0 && cost[at - 1]! > total; at--) {
      cost[at] = cost[at - 1]!;
      choice[3 * at] = choice[3 * at - 3]!;
      choice[3 * at + 1] = choice[3 * at - 2]!;
      choice[3 * at + 2] = choice[3 * at - 1]!;
    }
    cost[at] = total;
    choice[3 * at] = parent;
    choice[3 * at + 1] = phase;
    choice[3 * at + 2] = level;
  }
}

/** Offers the states around the drive (re, im), each at `base` + `price` · its squared distance. */
function offerNeighbours(
  list: Shortlist,
  quantizer: Quantizer,
  parent: number,
  base: number,
  price: number,
  re: number,
  im: number,
): void {
  const { cos, sin, amplitude } = quantizer;
  let phase = quantizer.nearestPhase(re, im);
  for (let side = 0; side < 2; side++) {
    const along = re * cos[phase]! + im * sin[phase]!;
    const across = im * cos[phase]! - re * sin[phase]!;
    const turned = base + price * across * across;
    if (turned >= list.bar) return;
    const nearest = quantizer.nearestLevel(along);
    const below = amplitude[nearest]! > along ? nearest - 1 : nearest;
    for (let level = Math.max(0, below); level <= below + 1 && level < amplitude.length; level++) {
      // Off is the same state at every phase.
      if (side === 1 && amplitude[level] === 0) continue;
      list.offer(turned + price * (along - amplitude[level]!) ** 2, parent, phase, level);
    }
    phase = (phase + (across > 0 ? 1 : cos.length - 1)) % cos.length;
  }
}

/**
 * Rounds a block of the draft's elements so as to make ΔᴴRΔ − 2 Re pullᴴΔ small, where `factor` is
 * R's over the block. Those not yet rounded absorb each error (Babai's nearest plane), and the
 * `width` cheapest partial answers are carried along.
 */
export function roundBlock(
  { weights, ranks }: Draft,
  block: { elements: readonly number[]; factor: Factor; pull: Weights; width: number },
  response: Weights,
  quantizer: Quantizer,
): void {
  const { elements, factor, pull, width } = block;
  const { size, order } = factor;
  // Two banks of `width` residuals: the parents' and the children's.
  const residuals = zeroWeights(2 * width * size);
  const start = forwardSolve(factor, pull, elements);
  residuals.re.set(start.re);
  residuals.im.set(start.im);
  const choices = new Int32Array(3 * width * size);
  let costs = new Float64Array(width);
  let spare = new Float64Array(width);
  let parents = 1;
  let bank = 0;
  const stateRe = (n: number, phase: number, level: number): number =>
    quantizer.amplitude[level]! *
    (quantizer.cos[phase]! * response.re[n]! - quantizer.sin[phase]! * response.im[n]!);
  const stateIm = (n: number, phase: number, level: number): number =>
    quantizer.amplitude[level]! *
    (quantizer.cos[phase]! * response.im[n]! + quantizer.sin[phase]! * response.re[n]!);

  for (let row = size - 1; row >= 0; row--) {
    const n = elements[order[row]!]!;
    const pivot = factor.re[row * size + row]!;
    const gainRe = response.re[n]!;
    const gainIm = response.im[n]!;
    const gain = gainRe * gainRe + gainIm * gainIm;
    const list = new Shortlist(spare, choices.subarray(3 * width * row));
    for (let parent = 0; parent < parents && costs[parent]! < list.bar; parent++) {
      const at = bank + parent * size + row;
      const re = weights.re[n]! + residuals.re[at]! / pivot;
      const im = weights.im[n]! + residuals.im[at]! / pivot;
      const driveRe = (re * gainRe + im * gainIm) / gain;
      const driveIm = (im * gainRe - re * gainIm) / gain;
      offerNeighbours(
        list,
        quantizer,
        parent,
        costs[parent]!,
        pivot * pivot * gain,
        driveRe,
        driveIm,
      );
    }
    const otherBank = width * size - bank;
    for (let child = 0; child < list.count; child++) {
      const phase = list.choice[3 * child + 1]!;
      const level = list.choice[3 * child + 2]!;
      const changeRe = stateRe(n, phase, level) - weights.re[n]!;
      const changeIm = stateIm(n, phase, level) - weights.im[n]!;
      const from = bank + list.choice[3 * child]! * size;
      substitute(factor, row, changeRe, changeIm, residuals, from, otherBank + child * size);
    }
    [costs, spare, parents, bank] = [spare, costs, list.count, otherBank];
  }

  for (let row = 0, entry = 0; row < size; row++) {
    const n = elements[order[row]!]!;
    const at = 3 * (width * row + entry);
    const [phase, level] = [choices[at + 1]!, choices[at + 2]!];
    ranks.phase[n] = phase;
    ranks.level[n] = level;
    weights.re[n] = stateRe(n, phase, level);
    weights.im[n] = stateIm(n, phase, level);
    entry = choices[at]!;
  }
}
