import type { ElementError } from "../../../hal/states.js";
import type { ArraySpec } from "../../array/array-file.js";
import { parseCalibration } from "../../array/calibration.js";
import type { Plan } from "../../rings/plan.js";
import type { Table } from "../../synthesis/table.js";
import type { Setup } from "../state/setup.js";

export interface SynthesisJob {
  readonly plan: Plan;
  readonly array: ArraySpec;
  readonly calibration: readonly ElementError[];
}

export type Synthesizer = (job: SynthesisJob) => Promise<Table>;

export function synthesisJob(setup: Setup, plan: Plan, array: ArraySpec): SynthesisJob {
  const dead = new Set(setup.deadElements);
  const living = parseCalibration(setup.calibration, array).filter(
    (row) => !dead.has(row.element ?? 0),
  );
  return {
    plan: { ...plan, altitudeKm: setup.altitudeKm ?? plan.altitudeKm },
    array,
    calibration: [
      ...living,
      ...[...dead].map((element) => ({ element, gainDb: 0, phaseDeg: 0, dead: true })),
    ],
  };
}
