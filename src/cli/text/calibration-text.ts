import type { CalibrationSummary } from "../../calibration/estimate.js";
import type { Status } from "../../control/status.js";
import { plural } from "../../input/text.js";
import { bar, showProgress } from "../progress.js";
import { columns, fixed, listed } from "./columns.js";

function duration(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** Where standard error is a log and not a terminal, it gets a line this often. */
const LOG_EVERY_MS = 10_000;

export function readingProgress(): (taken: number, total: number, elapsedMs: number) => void {
  let loggedMs = 0;
  return (taken, total, elapsedMs) => {
    if (total === 0) return showProgress("Trying the receiver");
    if (taken >= total) return showProgress("Estimating");
    const left = `${taken} of ${total} readings, ${duration((elapsedMs * (total - taken)) / taken)} left`;
    showProgress(`${bar(taken / total)} ${left}`);
    if (process.stderr.isTTY || elapsedMs - loggedMs < LOG_EVERY_MS) return;
    loggedMs = elapsedMs;
    process.stderr.write(`${left}\n`);
  };
}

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
  return listed(
    calibrationRows ? plural(calibrationRows, "row") : "none",
    ageS !== null && `${duration(1000 * ageS)} old`,
    driftAgeS !== null && `drift measured ${duration(1000 * driftAgeS)} ago`,
    expectedCirDb !== null && `expect a CIR of ${fixed(expectedCirDb, 0)} dB`,
    progress !== null && `measuring: ${Math.floor(100 * progress)}%`,
  );
}
