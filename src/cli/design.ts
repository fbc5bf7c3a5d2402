import type { ElementError } from "../../hal/states.js";
import type { ArraySpec } from "../array/array-file.js";
import { atPlace } from "../input/input-error.js";
import type { Plan } from "../rings/plan.js";
import { synthesize } from "../synthesis/synthesize.js";
import type { Table } from "../synthesis/table.js";
import { readErrors, readPlan } from "./inputs.js";

/** The flags of every command that takes a plan. */
export interface DesignFlags {
  readonly array?: string;
  readonly calibration?: string;
  readonly corrections?: boolean;
}

export interface Design {
  readonly plan: Plan;
  readonly table: Table;
  readonly calibration: readonly ElementError[];
}

/** Reads the plan at once, so that a bad one is refused before any port is opened. */
export async function readDesign(
  planPath: string,
  flags: DesignFlags,
): Promise<(array: ArraySpec) => Promise<Design>> {
  const plan = await readPlan(planPath);
  return async (array) => {
    const calibration = await readErrors(flags.calibration, array, flags.corrections);
    const table = atPlace(planPath, () => synthesize(plan, array, calibration));
    return { plan, table, calibration };
  };
}
