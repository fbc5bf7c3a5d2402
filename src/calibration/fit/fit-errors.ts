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
import { ReadingModel, type BeamReadings, type Chain } from "./reading-model.js";
import { Unknowns } from "./unknowns.js";

export interface Fit {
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

const MOST_ROUNDS = 12;
const MOST_STEPS_PER_ROUND = 12;
/** Steps and rounds end once they gain less than this share of what noise leaves uncertain. */
const SETTLED = 0.003;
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

/** Yields every few tens of milliseconds, so that its caller can attend to other things. */
export function* fitErrors(bench: Bench, beams: readonly BeamReadings[]): Generator<void, Fit> {
  const unit = median(beams.map(({ survey }) => typicalSize(survey.gains)));
  const model = new ReadingModel(bench, beams, unit);
  const unknowns = new Unknowns(model, bench.axes);
  const width = numbersPerReading(bench.reads);
  yield;
  model.linearise(unknowns.expand());
  const noise = new NoiseModel(model, width);
  const uses = model.countByCell(() => true);
  let determined = 2 * model.chains.length;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const slopes = yield* unknowns.prepare(noise.weights);
    let [steps, gained] = [0, 0];
    for (const gain of conjugateGradients(unknowns, slopes, unknowns.values)) {
      yield;
      gained += gain;
      if (++steps === MOST_STEPS_PER_ROUND || gain < SETTLED * Math.max(determined, gained)) break;
    }
    model.linearise(unknowns.expand());
    yield;
    const freeShare = freeShareOf(unknowns, width * model.count);
    determined = (1 - freeShare) * width * model.count;
    unknowns.learn(freeShare);
    noise.learn(freeShare);
    unknowns.free(faultyCodes(model, noise, uses, bench.axes));
    if (round > 3 && gained < 5 * SETTLED * determined) break;
  }
  const cells = unknowns.expand();
  return {
    unit,
    chains: model.chains,
    errorsOf: (axis, chain) => unknowns.errorsOf(axis, chain),
    constantOf: (chain) => unknowns.constantOf(chain),
    backgrounds: beams.map((_, beam) => timesReal(model.backgroundOf(beam, cells), unit)),
    powers: model.powers,
    residuals: model.residuals,
    wildReadings: noise.weights.filter((_, n) => noise.isWild(n)).length,
  };
}
