// One beam, from its goal to its codes: `unroundedWeights`, then `nearestCodes` or `shapedCodes`.
//
// The constants were tuned by trial on the plans and arrays of test/src/synthesis.

import type { BeamCodes } from "../../protocol/code-table.js";
import { correlation, without, type ComplexVector } from "../numerics/complex-vector.js";
import { decibels } from "../numerics/decibels.js";
import { beamOf, firstSidelobeDb, zoneLevelDb } from "../pattern/beam-figures.js";
import { powerPattern } from "../pattern/field.js";
import { GUARD_LOBES, lobeWidth, spansClearOf } from "../pattern/span.js";
import type { FitSettings } from "./fit/fit.js";
import { maskOf, type Goal } from "./fit/mask.js";
import { roundNearest } from "./rounding/nearest.js";
import { ShapedRounding } from "./rounding/shaped.js";
import { codesOf, deadOf, weightsOf, type BeamStates } from "./states/beam-states.js";
import { designWeights } from "./weights/minimax.js";

/** One beam's goal, and the elements that must meet it. */
export interface BeamProblem {
  readonly goal: Goal;
  readonly states: BeamStates;
}

/** About how far under nearest rounding's mean noise shaping brings a co-channel cell. */
const SHAPING_GAIN_DB = 24;
/** This far from its cell, a beam should have fallen to this level. */
const [SHOULDER_LOBES, SHOULDER_DB] = [2, -10];
const HIGH_SIDELOBE_DB = -20;
const CLOSE_CORRELATION = 0.98;
/** Drift is 1 − correlation², and this is just inside that correlation. */
const USUAL_DRIFT = 0.036;

/** The method's own weights: the model as it stands, or else the minimax design. */
export function unroundedWeights(problem: BeamProblem): ComplexVector {
  const { goal, states } = problem;
  if (typeof goal.shape !== "function") return goal.shape;
  const settings = settingsOf(problem);
  const designWith = (skirts: "free" | "held"): ComplexVector =>
    designWeights(maskOf(goal, settings.level, skirts), goal.aperture, deadOf(states), settings);
  // Holding the skirts down costs some CIR, so it is done only where they need it.
  const free = designWith("free");
  return fillsGuard(free, goal) ? designWith("held") : free;
}

export function nearestCodes({ states }: BeamProblem, weights: ComplexVector): BeamCodes {
  return codesOf(roundNearest(weights, states), states);
}

export function shapedCodes(
  problem: BeamProblem,
  unrounded: ComplexVector,
  drift: "as needed" | "usual" = "as needed",
): BeamCodes {
  const { goal, states } = problem;
  const settings = { ...settingsOf(problem), ...(drift === "usual" && { maxDrift: USUAL_DRIFT }) };
  const mask = maskOf(goal, settings.level);
  // A model knows nothing of rivals, zones or dead elements, so it is first fitted to them.
  const design = mask.model
    ? designWeights(mask, goal.aperture, deadOf(states), settings)
    : unrounded;
  const choice = roundNearest(unrounded, states);
  const nearest = { choice, weights: weightsOf(choice, states) };
  const rounding = new ShapedRounding(mask, settings, states);
  return codesOf(rounding.round(design, nearest).choice, states);
}

/** The level of the error budget that the rounding noise of a flat beam this wide should allow. */
function expectedLevel({ goal: { cell, aperture }, states }: BeamProblem): number {
  const share = (cell.high - cell.low) * aperture.spacing + 2 / aperture.elements;
  const floorNoise = (aperture.elements * (states.floor * share) ** 2) / 24;
  return Math.max(-110, decibels(share * states.relativeNoise + floorNoise) - SHAPING_GAIN_DB);
}

/** Shaping multiplies the power of the rounding error several times over. */
const coarseDrift = ({ relativeNoise }: BeamStates): number => 8 * relativeNoise;

/** Whether weights are further from the model than steps as fine as these call for. */
export function strays({ goal: { shape }, states }: BeamProblem, weights: ComplexVector): boolean {
  if (typeof shape === "function" || coarseDrift(states) > USUAL_DRIFT) return false;
  return correlation(weights, shape) < CLOSE_CORRELATION;
}

/** How far weights may stray from their model: further where coarse or dead elements force it. */
function maxDrift({ goal: { shape }, states }: BeamProblem): number {
  if (typeof shape === "function") return 1;
  const living = without(shape, deadOf(states));
  const rounding = 1 - correlation(living, weightsOf(roundNearest(shape, states), states)) ** 2;
  const lost = 1 - correlation(living, shape) ** 2;
  const forced = rounding > 0.7 * USUAL_DRIFT ? 4 * rounding : 0;
  return Math.max(USUAL_DRIFT, coarseDrift(states), forced) + 6 * lost;
}

const settingsOf = (problem: BeamProblem): FitSettings => ({
  level: expectedLevel(problem),
  maxDrift: maxDrift(problem),
});

/** What dead elements or a tight gap displace can pile up in a guard that has no rival in it. */
function fillsGuard(weights: ComplexVector, { cell, aperture }: Goal): boolean {
  const lobe = lobeWidth(aperture);
  const beam = beamOf(powerPattern(weights, aperture.spacing), cell, "", aperture);
  const guards = { low: cell.low - GUARD_LOBES * lobe, high: cell.high + GUARD_LOBES * lobe };
  const hasShoulder = spansClearOf(cell, SHOULDER_LOBES * lobe, aperture.spacing, guards).some(
    (span) => zoneLevelDb(beam, span, aperture) > SHOULDER_DB,
  );
  return hasShoulder || (firstSidelobeDb(beam, aperture) ?? -Infinity) > HIGH_SIDELOBE_DB;
}
