import { formatSpread, type ErrorSpread } from "../../rings/plan.js";
import type { Compared } from "../../studies/comparison.js";
import { columns, fixed } from "./columns.js";

const TITLES: Readonly<Record<Compared["weights"], readonly [method: string, rounding: string]>> = {
  exact: ["Paper", "exact"],
  nearest: ["Paper", "nearest"],
  shaped: ["Paper", "shaped"],
  minimax: ["Minimax", "shaped"],
};

export function comparisonLines(comparison: readonly Compared[], unknown: ErrorSpread): string[] {
  const row = (label: string, cell: (compared: Compared) => string): string[] => [
    label,
    ...comparison.map(cell),
  ];
  return [
    ...columns([
      row("Weights", ({ weights }) => TITLES[weights][0]),
      row("Rounding", ({ weights }) => TITLES[weights][1]),
      row("Worst CIR, dB", ({ figures }) => fixed(figures.worstCirDb)),
      row("  with calibration error", ({ cirWithErrorsDb }) => fixed(cirWithErrorsDb)),
      row("Flatness, dB", ({ figures }) => fixed(figures.flatnessDb, 2)),
      row("Ground floor, dB", ({ figures }) => fixed(figures.groundFloorDb)),
      row("Sky floor, dB", ({ figures }) => fixed(figures.skyFloorDb)),
    ]),
    `The error is ${formatSpread(unknown)}, and the CIR a median. No synthesis lifts that floor.`,
  ];
}
