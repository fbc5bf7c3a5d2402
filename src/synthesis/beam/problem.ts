// What a beam's states let the fit expect: the rounding noise, and the drift from a model.
//
// The constants were tuned by trial on the plans and arrays of test/src/synthesis.

import { correlation, without, type ComplexVector } from "../../numerics/complex-vector.js";
import { decibels } from "../../numerics/decibels.js";
import type { Goal } from "../fit/goal.js";
import type { FitSettings } from "../fit/scoring.js";
import { roundNearest } from "../rounding/nearest.js";
import { deadOf, weightsOf, type BeamStates } from "../states/beam-states.js";

/** One beam's goal, and the elements that must meet it. */
export interface BeamProblem {
  readonly goal: Goal;
  readonly states: BeamStates;
  /** Whether the design keeps every element over the attenuator's floor. */
  readonly keepsOverFloor: boolean;
  /** Whether the weights stay close to their model even where the states make that costly. */
  readonly staysClose: boolean;
}

/** About how far under nearest rounding's mean noise shaping brings a co-channel cell. */
const SHAPING_GAIN_DB = 24;
/** The same for a design that fills a short attenuator's range, and so has no fine steps. */
const SHORT_SHAPING_GAIN_DB = 10;
const CLOSE_CORRELATION = 0.98;
/** Drift is 1 − correlation², and this is just inside that correlation. */
const USUAL_DRIFT = 0.036;

/** The error power that nearest rounding leaves in any direction, for a flat beam this wide. */
function noisePower({ goal: { cell, aperture }, states, keepsOverFloor }: BeamProblem): number {
  const share = (cell.high - cell.low) * aperture.spacing + 2 / aperture.elements;
  const floorNoise = keepsOverFloor ? 0 : (aperture.elements * (states.floor * share) ** 2) / 24;
  return share * states.relativeNoise + floorNoise;
}

/** Nearest codes leave noise in every rival, and by luck at most this far under its mean. */
const LUCK_DB = 15;

export const mostNearestCirDb = (problem: BeamProblem): number =>
  LUCK_DB - decibels(noisePower(problem));

/** The drift that shaped rounding needs: it has several times nearest rounding's error power. */
const coarseDrift = ({ relativeNoise }: BeamStates): number => 8 * relativeNoise;

/** Whether weights are further from the model than steps as fine as these call for. */
export function strays({ goal: { shape }, states }: BeamProblem, weights: ComplexVector): boolean {
  if (typeof shape === "function" || coarseDrift(states) > USUAL_DRIFT) return false;
  return correlation(weights, shape) < CLOSE_CORRELATION;
}

/** How far weights may stray from their model: further where coarse or dead elements force it. */
function maxDrift({ goal: { shape }, states, staysClose }: BeamProblem): number {
  if (typeof shape === "function") return 1;
  if (staysClose) return USUAL_DRIFT;
  const living = without(shape, deadOf(states));
  const rounding = 1 - correlation(living, weightsOf(roundNearest(shape, states), states)) ** 2;
  const lost = 1 - correlation(living, shape) ** 2;
  const forced = rounding > 0.7 * USUAL_DRIFT ? 4 * rounding : 0;
  return Math.max(USUAL_DRIFT, coarseDrift(states), forced) + 6 * lost;
}

export function settingsOf(problem: BeamProblem): FitSettings {
  const power = noisePower(problem);
  const gainDb = problem.keepsOverFloor ? SHORT_SHAPING_GAIN_DB : SHAPING_GAIN_DB;
  return {
    level: Math.max(-110, decibels(power) - gainDb),
    noise: Math.sqrt(power),
    maxDrift: maxDrift(problem),
  };
}
