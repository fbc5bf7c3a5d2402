import {
  multiplied,
  magnitudesOf,
  zeroVector,
  type ComplexVector,
} from "../../numerics/complex-vector.js";
import type { Quantizer, Ranks } from "./quantizer.js";

/** An element this far under the usual gain may fall short, rather than hold every other down. */
const WEAK_ELEMENT = 0.3;

/** The factor that brings the most heavily driven element to the attenuator's top. */
export function fullScale(
  weights: ComplexVector,
  response: ComplexVector,
  quantizer: Quantizer,
): number {
  const gains = magnitudesOf(response);
  const live = gains.filter((gain) => gain > 0).sort();
  const leastGain = WEAK_ELEMENT * live[live.length >> 1]!;
  let drive = 0;
  magnitudesOf(weights).forEach((size, n) => {
    if (gains[n]! > 0) drive = Math.max(drive, size / Math.max(gains[n]!, leastGain));
  });
  return drive > 0 ? quantizer.amplitude.at(-1)! / drive : 1;
}

/** What turns a wanted weight into the state to ask of each element. Zero for a dead one. */
function inverseOf({ re, im }: ComplexVector): ComplexVector {
  const inverse = zeroVector(re.length);
  for (let n = 0; n < re.length; n++) {
    const power = re[n]! ** 2 + im[n]! ** 2;
    if (power === 0) continue;
    inverse.re[n] = re[n]! / power;
    inverse.im[n] = -im[n]! / power;
  }
  return inverse;
}

/** Rounds each weight alone, to the nearest of the states that its element really has. */
export function roundNearest(
  weights: ComplexVector,
  response: ComplexVector,
  quantizer: Quantizer,
): Ranks {
  const scale = fullScale(weights, response, quantizer);
  const drive = multiplied(weights, inverseOf(response));
  const elements = drive.re.length;
  const ranks = { phase: new Int32Array(elements), gain: new Int32Array(elements) };
  magnitudesOf(drive).forEach((size, n) => {
    ranks.phase[n] = quantizer.nearestPhase(drive.re[n]!, drive.im[n]!);
    ranks.gain[n] = quantizer.nearestGain(scale * size);
  });
  return ranks;
}
