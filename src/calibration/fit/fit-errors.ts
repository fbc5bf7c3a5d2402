// Finds the most probable errors of all chains, given the readings: it minimises
//
//   Σ |reading − prediction|² / noise variance + Σ unknown² / prior variance
//
// by Gauss and Newton's method. Between steps it learns both kinds of variance from the readings.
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
/** Steps and rounds end once they gain less than this share of what noise leaves uncertain. */
const [SETTLED_STEP, SETTLED_ROUND] = [0.003, 0.015];
const LEAST_FREE_SHARE = 0.02;

/**
 * The share of the readings' numbers that the unknowns do not use up. Residuals hold only this
 * share of the noise. Each unknown gets only this share of its readings' information too, since
 * the others in a group are uncertain.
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
