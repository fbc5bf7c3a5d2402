import { sum } from "../../numerics/statistics.js";
import type { CodeAxes } from "./code-axis.js";
import type { NoiseModel } from "./noise.js";
import type { ReadingModel } from "./reading-model.js";

/** A chain with more wild readings than this has more wrong with it than a few codes. */
const MOST_WILD_SHARE = 0.15;

/**
 * Marks the slots in which at least two readings, and at least half, are outliers: that is a faulty
 * code, and not chance. `uses` is how many readings each slot is in.
 */
export function faultyCodes(
  model: ReadingModel,
  noise: NoiseModel,
  uses: Int32Array,
  axes: CodeAxes,
): Uint8Array {
  const wild = model.countBySlot((n) => noise.isWild(n));
  const marks = new Uint8Array(model.slots);
  const [phases, attenuations] = [axes.phase.codes.length, axes.attenuation.codes.length];
  const mark = (first: number, count: number): void => {
    for (let at = first; at < first + count; at++)
      marks[at] = Number(wild[at]! >= 2 && 2 * wild[at]! >= uses[at]!);
  };
  for (let chain = 0; chain < model.chains; chain++) {
    // Each reading of a chain is in one of its phase slots.
    const total = (counts: Int32Array): number =>
      sum(counts.subarray(chain * phases, (chain + 1) * phases));
    if (total(wild) < 2 || total(wild) > MOST_WILD_SHARE * total(uses)) continue;
    mark(chain * phases, phases);
    mark(model.attenuationStart + chain * attenuations, attenuations);
  }
  return marks;
}
