// Finds the most probable errors of all chains, given the readings. It minimises
//
//   Σ |reading − prediction|² / noise variance + Σ unknown² / prior variance
//
// by the Gauss–Newton method. Each round linearises the prediction (reading-model.ts), solves the
// normal equations by preconditioned conjugate gradients (unknowns.ts), and estimates the prior
// variances (error-curves.ts) and the noise's (noise.ts) anew from the result.
import { numbersPerReading } from "../../../hal/receivers/receiver.js";
import { timesReal, type Complex } from "../../numerics/complex.js";
import type { ComplexVector } from "../../numerics/complex-vector.js";
import { conjugateGradients } from "../../numerics/linear-solvers.js";
import { median } from "../../numerics/percentile.js";
import { findRoot } from "../../numerics/root.js";
import type { Bench } from "../bench.js";
import { typicalSize } from "../survey.js";
import { faultyCodes } from "./faulty-codes.js";
import { NoiseModel } from "./noise.js";
import { ReadingModel } from "./reading-model.js";
import { slotsOf, termsOf, type BeamReadings, type Chain } from "./terms.js";
import { Unknowns } from "./unknowns.js";

export interface ErrorFit {
  /** The receiver's reading of a typical chain at full drive. Chains' gains are against it. */
  readonly unit: number;
  readonly chains: readonly Chain[];
  readonly errorsOf: Unknowns["errorsOf"];
  /** A chain's own error over all its phase codes, as a factor. */
  readonly constantOf: (chain: number) => Complex;
  /** Of each beam measured, in the receiver's unit. */
  readonly backgrounds: readonly Complex[];
  /** The power that the fit predicts for each reading, through the beams in turn. */
  readonly powers: Float64Array;
  /** What is left of each reading, against `unit`. */
  readonly residuals: ComplexVector;
  readonly wildReadings: number;
}

/** The variances need a few rounds to come down from where they start. */
const [LEAST_ROUNDS, MOST_ROUNDS] = [5, 12];
const MOST_STEPS_PER_ROUND = 12;
/**
 * Conjugate-gradient steps, and rounds, end once they lower the sum by less than this share of the
 * effective number of unknowns, which is about what fitting noise alone would lower it by.
 */
const [SETTLED_STEP, SETTLED_ROUND] = [0.003, 0.015];
const LEAST_FREE_SHARE = 0.02;

/**
 * The residual degrees of freedom, as a share s of the real numbers read. It solves
 *
 *   s = 1 − (effective number of unknowns) / numbers.
 *
 * The residuals hold only s of the noise's variance. The right side depends on s too: each unknown
 * is credited with only s of its readings' information, since the rest of its group is uncertain.
 */
function freeShareOf(unknowns: Unknowns, numbers: number): number {
  const excess = (share: number): number => share - 1 + unknowns.determined(share) / numbers;
  return findRoot(excess, LEAST_FREE_SHARE, 1, 0.003) ?? LEAST_FREE_SHARE;
}

/** Yields every few milliseconds, so that its caller can attend to other things. */
export function* fitErrors(
  bench: Bench,
  beams: readonly BeamReadings[],
): Generator<void, ErrorFit> {
  const unit = median(beams.map(({ survey }) => typicalSize(survey.gains)));
  const slots = slotsOf(bench, beams, unit);
  const terms = yield* termsOf(bench, beams, slots, unit);
  const model = new ReadingModel(slots, terms, bench.reads === "power");
  const unknowns = new Unknowns(model, bench.axes);
  const width = numbersPerReading(bench.reads);
  yield* model.linearise(yield* unknowns.expand());
  const uses = model.countBySlot(() => true);
  yield;
  const noise = new NoiseModel(model, width);
  let determined = 2 * model.chains;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const gradient = yield* unknowns.prepare(noise.weights);
    let [steps, gained] = [0, 0];
    yield* conjugateGradients(unknowns, gradient, unknowns.values, (gain) => {
      gained += gain;
      return ++steps === MOST_STEPS_PER_ROUND || gain < SETTLED_STEP * Math.max(determined, gained);
    });
    yield* model.linearise(yield* unknowns.expand());
    yield;
    const freeShare = freeShareOf(unknowns, width * model.readings);
    determined = (1 - freeShare) * width * model.readings;
    yield* unknowns.learn(freeShare);
    yield;
    noise.learn(freeShare);
    yield;
    unknowns.free(faultyCodes(model, noise, uses, bench.axes));
    if (round >= LEAST_ROUNDS - 1 && gained < SETTLED_ROUND * determined) break;
  }
  const errors = yield* unknowns.expand();
  return {
    unit,
    chains: slots.chains,
    errorsOf: (axis, chain) => unknowns.errorsOf(axis, chain),
    constantOf: (chain) => unknowns.constantOf(chain),
    backgrounds: beams.map((_, beam) => timesReal(model.backgroundOf(beam, errors), unit)),
    powers: model.powers,
    residuals: model.residuals,
    wildReadings: noise.weights.filter((_, n) => noise.isWild(n)).length,
  };
}
