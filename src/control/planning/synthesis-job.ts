import type { ElementError } from "../../../hal/states.js";
import type { ArraySpec } from "../../array/array-file.js";
import { boundsOf, checkRows } from "../../array/calibration.js";
import { deadRow } from "../../array/calibration-row.js";
import type { Plan } from "../../rings/plan.js";
import type { Table } from "../../synthesis/table.js";
import type { PackedCalibration } from "../state/packed-calibration.js";
import type { Setup } from "../state/setup.js";

export interface SynthesisJob {
  readonly plan: Plan;
  readonly array: ArraySpec;
  readonly calibration: PackedCalibration;
  readonly deadElements: readonly number[];
}

export type Synthesizer = (job: SynthesisJob) => Promise<Table>;

export function synthesisJob(setup: Setup, plan: Plan, array: ArraySpec): SynthesisJob {
  const { calibration, deadElements, altitudeKm } = setup;
  return {
    plan: { ...plan, altitudeKm: altitudeKm ?? plan.altitudeKm },
    array,
    calibration,
    deadElements,
  };
}

/** The errors to design around. They are checked again, since the array may have been swapped. */
export function errorsOf({ array, calibration, deadElements }: SynthesisJob): ElementError[] {
  const errors = checkRows(calibration.rows(), boundsOf(array));
  for (const element of deadElements) errors.push(deadRow({ element }));
  return errors;
}
