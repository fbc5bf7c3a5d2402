import { formatSpread, hasLimits, type ErrorSpread, type Plan } from "../../rings/plan.js";
import type { Tolerance } from "../../studies/tolerance.js";
import { columns, fixed } from "./columns.js";

export interface ToleranceStudy extends Tolerance {
  readonly targetCirDb?: number;
  /** The largest errors that keep the target in 95% of trials. Null if it is out of reach. */
  readonly calibrationNeeded?: ErrorSpread | null;
}

function calibrationLine({ targetCirDb, calibrationNeeded: needed }: ToleranceStudy): string {
  if (targetCirDb === undefined) return "Add --cir to learn how good the calibration must be.";
  return needed
    ? `For ${targetCirDb} dB in 95% of arrays, calibrate to ${formatSpread(needed)}.`
    : `No calibration gives ${targetCirDb} dB: the table falls short with no random error at all.`;
}

export function toleranceLines(study: ToleranceStudy, plan: Plan): string[] {
  const { trials, seed, worstCirDb: cir, shareMet } = study;
  const lines = [`With unknown errors of ${formatSpread(study)} (${trials} trials, seed ${seed}):`];
  if (cir) {
    const percentiles = [cir.min, cir.p5, cir.p50, cir.p95, cir.max].map((db) => fixed(db));
    const titles = ["", "lowest", "5%", "median", "95%", "highest"];
    lines.push(...columns([titles, ["Worst CIR, dB", ...percentiles]]));
  } else lines.push("No two rings share a channel, so there is no CIR.");
  if (hasLimits(plan)) {
    lines.push(`The plan is met in ${Math.round(shareMet * trials)} of ${trials} trials.`);
  }
  return cir ? [...lines, calibrationLine(study)] : lines;
}
