import type { ElementError } from "../../../hal/states.js";
import { parseArray } from "../../array/array-file.js";
import { parsePlan, type Plan } from "../../rings/plan.js";
import type { Table } from "../../synthesis/table.js";

/** All that decides the table, and the table itself. This is what is saved. */
export interface Setup {
  /** Counts the operators' changes, and not the controller's own. */
  readonly revision: number;
  readonly plan: Plan | null;
  /** Oldest first. */
  readonly earlierPlans: readonly Plan[];
  readonly calibration: readonly ElementError[];
  /** As the array reported them. */
  readonly deadElements: readonly number[];
  /** As the platform reported it. It stands in for the plan's. */
  readonly altitudeKm: number | null;
  readonly table: Table | null;
}

export const EMPTY_SETUP: Setup = {
  revision: 0,
  plan: null,
  earlierPlans: [],
  calibration: [],
  deadElements: [],
  altitudeKm: null,
  table: null,
};

/** Parsed anew, so that keys added since it was saved get their defaults. */
export function reviveSetup(saved: Setup): Setup {
  return {
    ...saved,
    plan: saved.plan && parsePlan(saved.plan),
    earlierPlans: saved.earlierPlans.map((plan) => parsePlan(plan)),
    table: saved.table && { ...saved.table, array: parseArray(saved.table.array) },
  };
}
