import type { ElementError } from "../../../hal/states.js";
import { parseArray } from "../../array/array-file.js";
import { parsePlan, type Plan } from "../../rings/plan.js";
import type { Table } from "../../synthesis/table.js";
import type { CalibrationFiles } from "./calibration-files.js";
import type { Envelope } from "./envelope.js";
import { PackedCalibration } from "./packed-calibration.js";

/** What is known of how good a calibration is. */
export interface Accuracy {
  /** By the self-check of `calibrate`. Null if the calibration came any other way. */
  readonly errorLeftDb: number | null;
  /** Only the first this many beams were measured. Absent if it was set, and so stands for all. */
  readonly beams?: number;
}

/** All that decides the table, and the table itself. This is what is saved. */
export interface Setup {
  /** Counts the operators' changes, and not the controller's own. */
  readonly revision: number;
  readonly plan: Plan | null;
  /** Oldest first. */
  readonly earlierPlans: readonly Plan[];
  readonly calibration: PackedCalibration;
  /** When it was measured or set. Older state lacks this. */
  readonly calibrated?: { readonly dateMs: number } & Accuracy;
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
  calibration: PackedCalibration.EMPTY,
  deadElements: [],
  altitudeKm: null,
  table: null,
};

/** Format 1 holds the calibration's rows, and format 2 the names of its blocks. */
type SavedSetup<Calibration> = Omit<Setup, "calibration"> & { readonly calibration: Calibration };

export function savedForm(setup: Setup, files: CalibrationFiles): SavedSetup<readonly string[]> {
  return { ...setup, calibration: files.namesOf(setup.calibration) };
}

/** Parsed anew, so that keys added since it was saved get their defaults. */
export async function reviveSetup(
  { version, value }: Envelope,
  files: CalibrationFiles,
): Promise<Setup> {
  const saved = value as SavedSetup<unknown>;
  return {
    ...saved,
    calibration:
      version === 1
        ? PackedCalibration.of(saved.calibration as ElementError[])
        : await files.load(saved.calibration as string[]),
    plan: saved.plan && parsePlan(saved.plan),
    earlierPlans: saved.earlierPlans.map((plan) => parsePlan(plan)),
    table: saved.table && { ...saved.table, array: parseArray(saved.table.array) },
  };
}
