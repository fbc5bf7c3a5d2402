// Unrounded weights that reach the lowest level of the error budget on a mask. Each iteration
//
//   1. takes the target's phase from the last field, since only |F| is asked for (the alternating
//      projection of Gerchberg and Saxton, 1972);
//   2. solves the normal equations R·w = b of fit.ts, with w = 0 at dead elements;
//   3. moves emphasis to the worst errors (Lawson's method).
//
// The constants were tuned by trial on the paper's five rings, on 200 to 4,096 elements.

import { copyOf, without, zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { solveToeplitz } from "../../numerics/toeplitz.js";
import type { Aperture } from "../../pattern/span.js";
import { GOOD_LEVEL } from "../fit/error-budget.js";
import { Fit, type FitSettings } from "../fit/fit.js";
import type { Mask } from "../fit/mask.js";
import type { Field } from "../fit/sampling.js";

/** The part of each allowed error that is left for rounding to use. */
const RESERVE = { cell: 0.3, skirt: 0, rival: 0.4, ground: 0.5, sky: 0.6, zone: 0.6 };
const [USUAL_ITERATIONS, MOST_ITERATIONS] = [12, 30];
/** Each iteration costs elements · dead², so with very many dead there are fewer. */
const DEAD_ELEMENT_WORK = 2e9;
/** A design this many dB under the rounding noise gains nothing from more iterations. */
const AMPLE_DB = 15;
/** The share of the array that a very wide cell is spread over, and the width where that begins. */
const CHIRP_SPREAD = 0.5;
const CHIRP_FROM_LOBES = 3;

/**
 * A field to start from, whose phase makes each part of a wide cell the work of another part of the
 * array. An even phase would load a few middle elements and leave the rest under the attenuator's
 * floor, at a cost in both gain and CIR.
 */
function chirp({ sampling, wanted }: Mask, { elements, spacing }: Aperture): Field {
  const { u, starts } = sampling;
  const [low, high] = [u[0]!, u[starts[1]! - 1]!];
  const lobes = (high - low) * elements * spacing;
  const spread = CHIRP_SPREAD * Math.max(0, 1 - CHIRP_FROM_LOBES / lobes);
  const field = zeroVector(wanted.length);
  for (let k = 0; k < starts[1]!; k++) {
    const bend = (spread * (u[k]! - (low + high) / 2) ** 2) / (high - low);
    const lag = Math.PI * spacing * (elements - 1) * (u[k]! + bend);
    field.re[k] = Math.cos(lag);
    field.im[k] = -Math.sin(lag);
  }
  return field;
}

/** Updates the field to aim for. Only its size is asked for, so its phase is the present one. */
function aimAt(target: Field, { regions, wanted, slack }: Mask, field: Field): Field {
  for (const { kind, from, to } of regions) {
    if (kind === "rival" || kind === "zone") {
      target.re.fill(0, from, to);
      target.im.fill(0, from, to);
    } else if (kind === "cell" || kind === "skirt") {
      for (let k = from; k < to; k++) {
        const size = Math.sqrt(field.re[k]! ** 2 + field.im[k]! ** 2) || 1;
        const change = kind === "cell" ? wanted[k]! / size : Math.min(1, (0.98 * slack[k]!) / size);
        target.re[k] = change * field.re[k]!;
        target.im[k] = change * field.im[k]!;
      }
    }
  }
  return target;
}

/** Unrounded weights that meet the mask as well as they can without the dead elements. */
export function designWeights(
  mask: Mask,
  aperture: Aperture,
  dead: readonly number[],
  settings: FitSettings,
): ComplexVector {
  const fit = new Fit(mask, { ...settings, maxDrift: settings.maxDrift / 2, reserve: RESERVE });
  const [none, silence] = [zeroVector(aperture.elements), zeroVector(mask.wanted.length)];
  const anchor = mask.model?.weights ?? none;
  let field = mask.model?.field ?? chirp(mask, aperture);
  const target = copyOf(mask.model?.field ?? silence);
  const first = without(anchor, dead);
  const affordable = Math.ceil(DEAD_ELEMENT_WORK / (aperture.elements * dead.length ** 2));
  // Fine states are worth a longer search.
  const goodLevel = Math.min(GOOD_LEVEL, settings.level + 5);
  let best = { weights: first, level: mask.model ? fit.evaluate(first).level : Infinity };
  for (let iteration = 0; iteration < Math.min(MOST_ITERATIONS, affordable); iteration++) {
    if (iteration >= USUAL_ITERATIONS && best.level < goodLevel) break;
    const b = fit.negativeGradient(none, silence, anchor, aimAt(target, mask, field));
    const weights = solveToeplitz(fit.normalMatrix, b, dead);
    const evaluation = fit.evaluate(weights);
    if (Number.isNaN(evaluation.level)) break;
    if (evaluation.level < best.level) best = { weights, level: evaluation.level };
    if (evaluation.level < settings.level - AMPLE_DB) break;
    fit.reweight(evaluation, "fast");
    field = evaluation.field;
  }
  return best.weights;
}
