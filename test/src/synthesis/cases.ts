import { parseArray } from "../../../src/array/array-file.js";
import { parsePlan } from "../../../src/rings/plan.js";
import { roundNearest } from "../../../src/synthesis/rounding/nearest.js";
import { beamErrors } from "../../../src/synthesis/states/beam-errors.js";
import { beamStates, codesOf } from "../../../src/synthesis/states/beam-states.js";
import { synthesize } from "../../../src/synthesis/synthesize.js";
import { polarWeights } from "../pattern/reference.js";

export const edges = (...pairs) => pairs.map(([innerDeg, outerDeg]) => ({ innerDeg, outerDeg }));

export const PAPER_RINGS = [17, 29, 39, 46, 52].map((centerDeg) => ({ centerDeg, tauDeg: 5 }));
export const PAPER_CELLS = edges(
  [11.35, 21.23],
  [26, 31.73],
  [36.75, 41.15],
  [44.05, 47.89],
  [50.23, 53.74],
);
export const NEAREST = { rounding: "nearest", rings: PAPER_RINGS };
export const MINIMAX = { method: "minimax", rings: PAPER_CELLS };

export const FOUR_BITS = { phaseBits: 4, attenuatorStepDb: 1, attenuatorRangeDb: 31 };
/** So fine that rounding changes nothing that matters. */
export const EXACT = { phaseBits: 16, attenuatorStepDb: 0.025, attenuatorRangeDb: 100 };

export const tableOf = (plan, array = {}, calibration = []) =>
  synthesize(parsePlan(plan), parseArray(array), calibration);

/** The nearest codes to pairs of [amplitude, degrees]. */
export function nearestCodesOf(pairs, nominal, errors = [], beamIndex = 0) {
  const states = beamStates(nominal, beamErrors(errors, beamIndex, pairs.length));
  return codesOf(roundNearest(polarWeights(pairs), states), states);
}
