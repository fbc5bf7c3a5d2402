import type { CalibrationSummary } from "../../calibration/estimate.js";
import type { Status } from "../../control/status.js";
import { plural } from "../../input/text.js";
import { columns, fixed, listed } from "./columns.js";
import { duration } from "./duration.js";

export function calibrationLines(summary: CalibrationSummary): string[] {
  const { readings, receiver, noiseDb, beams, deadElements, errorLeft, allowedCirDb } = summary;
  const noise = noiseDb < -150 ? "none" : `${noiseDb.toFixed(0)} dB against one element`;
  const { levelDb, gainRmsDb, phaseRmsDeg } = errorLeft;
  const rows = [
    [
      "Readings",
      `${readings} of ${receiver === "iq" ? "I and Q" : "power"}, in ${plural(beams, "beam")}`,
    ],
    ["Noise", noise],
    ["Dead elements", deadElements.join(", ") || "none"],
    [
      "Error left",
      `${levelDb.toFixed(1)} dB, or ${gainRmsDb.toPrecision(2)} dB and ${phaseRmsDeg.toPrecision(2)}° rms, on readings that were not fitted`,
    ],
    ["That allows", `about ${allowedCirDb.toFixed(0)} dB of CIR among five rings like the paper's`],
  ];
  return [...columns(rows, 2), "", "It cannot see:", ...summary.unseen.map((spot) => `- ${spot}`)];
}

/** A controller from before `calibration` was in its status gives only the count of rows. */
export function calibrationSummary({ calibrationRows, calibration }: Status): string {
  const known: Partial<Status["calibration"]> = { ...calibration };
  const { ageS = null, driftAgeS = null, expectedCirDb = null, progress = null } = known;
  const assumed = known.errorLeftDb === null && driftAgeS === null ? " if it is exact" : "";
  return listed(
    calibrationRows ? plural(calibrationRows, "row") : "none",
    ageS !== null && `${duration(Math.round(ageS))} old`,
    driftAgeS !== null && `drift measured ${duration(Math.round(driftAgeS))} ago`,
    expectedCirDb !== null && `expect a CIR of ${fixed(expectedCirDb, 0)} dB${assumed}`,
    progress !== null && `measuring: ${Math.floor(100 * progress)}%`,
  );
}
