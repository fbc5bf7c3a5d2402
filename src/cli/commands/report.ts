import { basename } from "node:path";
import { writeWhole } from "../../files/write-whole.js";
import { unmetRequirements } from "../../synthesis/judging/requirements.js";
import { writingFile } from "../files-out.js";
import { readCalibration, readDesign, type DesignFlags } from "../flags/design-flags.js";
import { readArray } from "../flags/inputs.js";
import { failIfUnmet, print, warn } from "../output.js";

interface Flags extends DesignFlags {
  readonly out: string;
}

function write(path: string, page: string): void {
  writingFile(path, () => writeWhole(path, page));
  print(`Wrote ${path}`);
}

// The plotting library is slow to load, so both reports import it after the input is checked.

async function reportCalibration(path: string, flags: Flags): Promise<void> {
  const array = await readArray(flags.array);
  const calibration = await readCalibration(flags, array);
  const { renderCalibrationReport } = await import("../../report/calibration-report.js");
  write(flags.out, renderCalibrationReport(basename(path), calibration, array));
}

async function reportPlan(planPath: string | undefined, flags: Flags): Promise<void> {
  const designFor = await readDesign(planPath, flags);
  const design = await designFor(await readArray(flags.array));
  warn(design.table.warnings);
  const { renderReport } = await import("../../report/report.js");
  const files = {
    plan: planPath && basename(planPath),
    array: flags.array && basename(flags.array),
    calibration: flags.calibration && basename(flags.calibration),
    weights: flags.weights && basename(flags.weights),
  };
  write(flags.out, renderReport({ ...design, files }));
  failIfUnmet(unmetRequirements(design.plan, design.table));
}

export function run(planPath: string | undefined, flags: Flags): Promise<void> {
  return planPath === undefined && flags.weights === undefined && flags.calibration !== undefined
    ? reportCalibration(flags.calibration, flags)
    : reportPlan(planPath, flags);
}
