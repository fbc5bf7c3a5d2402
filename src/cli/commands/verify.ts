import type { ElementError } from "../../../hal/states.js";
import { drawTypicalParts } from "../../rig/simulation.js";
import { verifyTable } from "../../rig/verify.js";
import type { Plan } from "../../rings/plan.js";
import {
  calibrationNeeded,
  toleranceTrials,
  TYPICAL_CALIBRATION_ERROR,
} from "../../studies/tolerance.js";
import type { Table } from "../../synthesis/table.js";
import { readDesign, type DesignFlags } from "../flags/design-flags.js";
import { readArray, readErrors } from "../flags/inputs.js";
import { arrayTap, type TraceFlags } from "../flags/trace.js";
import { failIfUnmet, print, printJson, warn } from "../output.js";
import { progressBar } from "../progress.js";
import { linkLine, tableLines, verdictLines } from "../text/table-text.js";
import { toleranceLines, type ToleranceStudy } from "../text/tolerance-text.js";

interface Flags extends DesignFlags, TraceFlags {
  readonly errors?: string;
  readonly typicalParts?: boolean;
  readonly seed: number;
  readonly trials?: number;
  readonly gainRms?: number;
  readonly phaseRms?: number;
  readonly cir?: number;
  readonly json?: boolean;
}

/** The search runs its trials several times over, and this many settle it to a few percent. */
const SEARCH_TRIALS = 200;

function studyTolerance(
  plan: Plan,
  table: Table,
  errors: readonly ElementError[],
  { trials, seed, gainRms, phaseRms, cir = plan.require.minCirDb }: Flags,
): ToleranceStudy | undefined {
  if (trials === undefined) return undefined;
  const stated = plan.calibrationError ?? TYPICAL_CALIBRATION_ERROR;
  const spread = {
    gainRmsDb: gainRms ?? stated.gainRmsDb,
    phaseRmsDeg: phaseRms ?? stated.phaseRmsDeg,
  };
  const options = { ...spread, trials, seed, errors, onProgress: progressBar("Trials") };
  const tolerance = toleranceTrials(table, plan, options);
  if (cir === undefined || tolerance.worstCirDb === null) return tolerance;
  const search = { trials: SEARCH_TRIALS, seed, errors, onProgress: progressBar("Searching") };
  const needed = calibrationNeeded(table, cir, search);
  return { ...tolerance, targetCirDb: cir, calibrationNeeded: needed };
}

export async function run(planPath: string | undefined, flags: Flags): Promise<void> {
  const designFor = await readDesign(planPath, flags);
  const array = await readArray(flags.array);
  const given = await readErrors(flags.errors, array);
  const errors = flags.typicalParts ? drawTypicalParts(array, flags.seed).concat(given) : given;
  const { plan, table, calibration } = await designFor(array);
  if (calibration.length > 0 && flags.errors === undefined && !flags.typicalParts) {
    warn(["the simulated array lacks the errors that the table corrects; give --errors too"]);
  }
  const tap = arrayTap(flags, array, "device");
  const result = await verifyTable(plan, table, { errors, seed: flags.seed, tap });
  warn(result.warnings);
  const tolerance = studyTolerance(plan, table, errors, flags);
  if (flags.json) printJson({ ...result, tolerance });
  else {
    const title = `Measured on a simulated array (${result.line} line)`;
    print(title, "", ...tableLines(result), "", linkLine(result));
    print(...verdictLines(plan, result.unmet));
    if (tolerance) print("", ...toleranceLines(tolerance, plan));
  }
  failIfUnmet(result.unmet);
}
