// Chooses a beam's codes together, so that their rounding error falls where the mask can bear it:
//
//   minimise J(w) of fit.ts, with the design as its target, over w[n] among element n's states.
//
// This is noise shaping, as in a sigma-delta converter, over direction in place of frequency. A pass
// rounds every element by tree-search.ts, and a polish rounds the finest again. Each is followed by
// a step of Lawson's method, and the best result is kept.
//
// The constants were tuned by trial on the paper's five rings at 4 to 8 bits, and on the seeded
// layouts and the zones of test/src/synthesis.

import { factorize } from "../../numerics/cholesky.js";
import { clamp } from "../../numerics/clamp.js";
import {
  copyOf,
  scaled,
  magnitudesOf,
  zeroVector,
  type ComplexVector,
} from "../../numerics/complex-vector.js";
import { toeplitzEntry } from "../../numerics/toeplitz.js";
import { GOOD_LEVEL, LAST_ZONE_LEVEL } from "../fit/error-budget.js";
import { DRIFTED, Fit, type FitSettings, type Evaluation } from "../fit/fit.js";
import type { Mask } from "../fit/mask.js";
import type { Field } from "../fit/sampling.js";
import { quietest, type BeamStates } from "../states/beam-states.js";
import { fullScale } from "./nearest.js";
import { TreeSearch, type Draft } from "./tree-search.js";

/** An array gets this many fresh starts divided by its elements, since short ones vary most. */
const START_BUDGET = 200;
const MOST_STARTS = 8;
/** A first pass that reaches this level is the only one. */
const PROMISING_LEVEL = -60;
/** Otherwise there are the usual number, or up to the most while the best has failed outright. */
const PASSES = { usual: 3, most: 8, failedLevel: DRIFTED };
/** The fit takes longer to learn where the error that a zone displaces can go. */
const PASSES_WITH_ZONES = { usual: 10, most: 30, failedLevel: LAST_ZONE_LEVEL };
/** Factoring costs the cube of a block's size, so a pass goes in overlapping blocks. */
const PASS_BLOCK = 128;
/** How often the elements with the finest steps, which set the error left, are rounded again. */
const [USUAL_POLISHES, MOST_POLISHES] = [7, 14];
const POLISH_BLOCK = 80;
/** The error power of an element near the attenuator's floor, against the floor's own. */
const FLOOR_NOISE = 0.02;
/** Elements this factor clear of the floor are rounded late, to absorb the gap under it. */
const CLEAR_OF_FLOOR = 1.3;
/** Up to this many elements may be near full drive with no headroom. */
const MOST_AT_FULL_DRIVE = 20;
/** Its multiples spread evenly round a circle, with no seed to keep. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** The design at one scale and common phase, and its field. */
interface Aim {
  readonly anchor: ComplexVector;
  readonly target: Field;
}

interface Attempt extends Draft {
  readonly aim: Aim;
  readonly evaluation: Evaluation;
}

const better = (a: Attempt, b: Attempt): Attempt =>
  b.evaluation.level < a.evaluation.level ? b : a;

/** Chooses one beam's codes together, so that their error falls where the mask can bear it. */
export class ShapedRounding {
  readonly #mask: Mask;
  readonly #fit: Fit;
  readonly #states: BeamStates;
  readonly #search: TreeSearch;
  /** Every block's factor in turn. Fresh memory costs as much as factoring. */
  readonly #store = zeroVector(PASS_BLOCK ** 2);
  readonly #live: readonly number[];
  #passes = 0;

  constructor(mask: Mask, settings: FitSettings, states: BeamStates) {
    this.#mask = mask;
    this.#fit = new Fit(mask, settings);
    this.#states = states;
    this.#search = new TreeSearch(PASS_BLOCK, states);
    this.#live = [...this.#states.fullDrive.keys()].filter((n) => this.#states.fullDrive[n]! > 0);
  }

  /** The best rounding of the design that is found, or the fallback if that is better still. */
  round(design: ComplexVector, fallback: Draft): Draft {
    const sized = scaled(design, this.#scaleOf(design));
    const starts = Math.min(MOST_STARTS, Math.ceil(START_BUDGET / design.re.length));
    let best = this.#attempt(sized);
    for (let start = 1; start < starts && best.evaluation.level > GOOD_LEVEL; start++) {
      best = better(best, this.#attempt(sized));
    }
    return best.evaluation.level < this.#fit.evaluate(fallback.weights).level ? best : fallback;
  }

  #attempt(design: ComplexVector): Attempt {
    const hasZones = this.#mask.regions.some(({ kind }) => kind === "zone");
    const { usual, most, failedLevel } = hasZones ? PASSES_WITH_ZONES : PASSES;
    let best = this.#pass(design);
    for (let pass = 1; pass < most && best.evaluation.level > PROMISING_LEVEL; pass++) {
      if (pass >= usual && best.evaluation.level < failedLevel) break;
      best = better(best, this.#pass(design));
    }
    for (let polish = 1, latest = best; polish <= MOST_POLISHES; polish++) {
      if (polish > USUAL_POLISHES && best.evaluation.level < GOOD_LEVEL) break;
      latest = this.#polish(latest, polish);
      best = better(best, latest);
    }
    return best;
  }

  /** Elements at full drive cannot absorb errors upwards, so a long run of them gets headroom. */
  #scaleOf(design: ComplexVector): number {
    const scale = fullScale(design, this.#states);
    const headroom = Math.min(0.4, 0.1 + Math.sqrt(this.#states.relativeNoise));
    const sizes = magnitudesOf(design);
    const crowd = this.#live.filter(
      (n) => scale * sizes[n]! > (1 - headroom) * this.#states.fullDrive[n]!,
    );
    return scale * (1 - headroom * clamp(crowd.length / MOST_AT_FULL_DRIVE - 1, 0, 1));
  }

  /** The error power to expect from rounding each element. */
  #noiseOf(weights: ComplexVector): Float64Array {
    const { relativeNoise, floor } = this.#states;
    const noise = magnitudesOf(weights);
    for (let n = 0; n < noise.length; n++) {
      const ownFloor = floor * this.#states.fullDrive[n]!;
      const clearance = noise[n]! / (CLEAR_OF_FLOOR * ownFloor) || 0;
      const square = clearance * clearance;
      noise[n] =
        relativeNoise * noise[n]! ** 2 + (FLOOR_NOISE * ownFloor ** 2) / (1 + square * square);
    }
    return noise;
  }

  #roundBlock(draft: Draft, field: Field, aim: Aim, elements: number[], noise: Float64Array): void {
    // The first pivot is rounded last, when nothing is left to absorb its error.
    const pivotCosts = new Float64Array(elements.map((n) => noise[n]!));
    const factor = factorize(
      toeplitzEntry(this.#fit.normalMatrix, elements),
      pivotCosts,
      this.#store,
    );
    const b = this.#fit.negativeGradient(draft.weights, field, aim.anchor, aim.target);
    this.#search.round(draft, elements, factor, b);
  }

  #evaluateAndReweight(draft: Draft, aim: Aim): Attempt {
    const evaluation = this.#fit.evaluate(draft.weights);
    this.#fit.reweight(evaluation, "slow");
    return { ...draft, aim, evaluation };
  }

  /** Rounds every element, each time at another common phase. */
  #pass(design: ComplexVector): Attempt {
    const anchor = scaled(design, 1, 2 * Math.PI * GOLDEN_RATIO * this.#passes++);
    const { sampling } = this.#mask;
    const aim = { anchor, target: sampling.fieldOf(anchor) };
    const draft = { weights: copyOf(anchor), choice: quietest(this.#states) };
    const noise = this.#noiseOf(anchor);
    // Only neighbours can absorb an error, so blocks run from the strong middle out to the ends.
    const middle =
      noise.reduce((sum, power, n) => sum + power * n, 0) / noise.reduce((a, b) => a + b);
    const outwards = this.#live.toSorted((a, b) => Math.abs(a - middle) - Math.abs(b - middle));
    const lastFrom = Math.max(0, outwards.length - PASS_BLOCK);
    const steps = Math.ceil(lastFrom / (0.6 * PASS_BLOCK));
    for (let step = 0; step <= steps; step++) {
      const from = step && Math.round((lastFrom * step) / steps);
      const field = step > 0 ? sampling.fieldOf(draft.weights) : aim.target;
      this.#roundBlock(draft, field, aim, outwards.slice(from, from + PASS_BLOCK), noise);
    }
    return this.#evaluateAndReweight(draft, aim);
  }

  #polish({ weights, choice, aim, evaluation }: Attempt, round: number): Attempt {
    const noise = this.#noiseOf(weights);
    // Shuffled a little, so that each round frees other elements.
    const rank = noise.map((power, n) => power * (1 + 2 * (((n + 1) * round * GOLDEN_RATIO) % 1)));
    const finest = this.#live.toSorted((a, b) => rank[a]! - rank[b]!).slice(0, POLISH_BLOCK);
    const draft = {
      weights: copyOf(weights),
      choice: { shifter: choice.shifter.slice(), attenuator: choice.attenuator.slice() },
    };
    this.#roundBlock(draft, evaluation.field, aim, finest, noise);
    return this.#evaluateAndReweight(draft, aim);
  }
}
