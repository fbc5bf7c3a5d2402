import { copyOf, without, zeroWeights, type Weights } from "../../pattern/field.js";
import type { Aperture } from "../../pattern/span.js";
import { Fit, type Terms } from "./fit.js";
import type { Mask } from "./mask.js";
import type { Field } from "./sampling.js";
import { solveToeplitz } from "./toeplitz.js";

/** The part of each allowed error that is left for rounding to use. */
const RESERVE = { cell: 0.3, skirt: 0, rival: 0.4, ground: 0.5, sky: 0.6, zone: 0.6 };
const ITERATIONS = 14;
/** Each iteration costs elements · dead², so with very many dead there are fewer. */
const DEAD_ELEMENT_WORK = 2e9;
/** A design this many dB past what rounding will leave of it is good enough. */
const AMPLE_DB = 15;

/** The field of the array's middle alone: the phase that symmetric weights would give. */
function fieldOfMiddle({ sampling, wanted }: Mask, { elements, spacing }: Aperture): Field {
  const lag = (u: number): number => Math.PI * spacing * (elements - 1) * u;
  return {
    re: sampling.u.map((u, k) => wanted[k]! && Math.cos(lag(u))),
    im: sampling.u.map((u, k) => wanted[k]! && -Math.sin(lag(u))),
  };
}

/** The field to aim for next. Only its size is asked for, so its phase is the present one. */
function targetOf({ regions, wanted, model }: Mask, field: Field): Field {
  const target = model ? copyOf(model.field) : zeroWeights(wanted.length);
  for (const { kind, from, to } of regions) {
    if (kind === "rival" || kind === "zone") {
      target.re.fill(0, from, to);
      target.im.fill(0, from, to);
    } else if (kind === "cell" || kind === "skirt") {
      for (let k = from; k < to; k++) {
        const size = Math.sqrt(field.re[k]! ** 2 + field.im[k]! ** 2) || 1;
        const change = kind === "cell" ? wanted[k]! / size : Math.min(1, 0.98 / size);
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
  terms: Terms,
): Weights {
  const fit = new Fit(mask, { ...terms, maxDrift: terms.maxDrift / 2, reserve: RESERVE });
  const [none, silence] = [zeroWeights(aperture.elements), zeroWeights(mask.wanted.length)];
  const anchor = mask.model?.weights ?? none;
  let field = mask.model?.field ?? fieldOfMiddle(mask, aperture);
  const first = without(anchor, dead);
  const affordable = Math.ceil(DEAD_ELEMENT_WORK / (aperture.elements * dead.length ** 2));
  let best = { weights: first, rung: mask.model ? fit.judge(first).rung : Infinity };
  for (let iteration = 0; iteration < Math.min(ITERATIONS, affordable); iteration++) {
    const pull = fit.pull(none, silence, anchor, targetOf(mask, field));
    const weights = solveToeplitz(fit.form, pull, dead);
    const verdict = fit.judge(weights);
    if (Number.isNaN(verdict.rung)) break;
    if (verdict.rung < best.rung) best = { weights, rung: verdict.rung };
    if (verdict.rung < terms.rung - AMPLE_DB) break;
    fit.reweight(verdict, "fast");
    field = verdict.field;
  }
  return best.weights;
}
