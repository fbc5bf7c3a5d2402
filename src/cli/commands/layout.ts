import { proposeLayout, type LayoutRequest } from "../../studies/layout.js";
import { readCalibration, type CalibrationFlags } from "../flags/design-flags.js";
import { readArray } from "../flags/inputs.js";
import { print, printJson, warn } from "../output.js";
import { layoutLines } from "../text/layout-text.js";

interface Flags extends CalibrationFlags, Omit<LayoutRequest, "cirDb" | "calibrationError"> {
  readonly cir: number;
  readonly gainRms?: number;
  readonly phaseRms?: number;
  readonly json?: boolean;
}

export async function run(flags: Flags): Promise<void> {
  const { altitudeKm, earth, innerKm, outerKm, channels, equalArea, cir: cirDb } = flags;
  const array = await readArray(flags.array);
  const { gainRms: gainRmsDb, phaseRms: phaseRmsDeg } = flags;
  const isStated = (gainRmsDb ?? phaseRmsDeg) !== undefined;
  const request = {
    altitudeKm,
    earth,
    innerKm,
    outerKm,
    channels,
    equalArea,
    cirDb,
    calibrationError: isStated ? { gainRmsDb, phaseRmsDeg } : undefined,
  };
  const layout = proposeLayout(request, array, await readCalibration(flags, array));
  warn(layout.warnings);
  if (flags.json) printJson(layout.plan);
  else print(...layoutLines(layout));
}
