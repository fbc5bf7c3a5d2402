import type { TypicalPartsTrial } from "../../rig/typical-parts-trial.js";
import { formatSpread } from "../../rings/plan.js";
import type { TableFigures } from "../../synthesis/table.js";
import { columns, fixed } from "./columns.js";

export function typicalPartsLines(trial: TypicalPartsTrial): string[] {
  const row = (label: string, figures: TableFigures): string[] => [
    label,
    fixed(figures.worstCirDb),
    fixed(figures.flatnessDb, 2),
    fixed(figures.groundFloorDb),
  ];
  return [
    ...columns([
      ["In dB", "Worst CIR", "Flatness", "Ground floor"],
      row("Out of the box", trial.outOfTheBox),
      row("Each element's gain and phase known", trial.gainAndPhaseKnown),
      row(`Self-calibrated, ${trial.readings.toLocaleString("en")} readings`, trial.calibrated),
      row("Parts with no errors", trial.ideal),
    ]),
    ...trial.withUnknownPaths.map(
      (paths) =>
        `Unknown paths to the receiver of ${formatSpread(paths)} would leave a CIR of ${fixed(paths.worstCirDb)} dB.`,
    ),
  ];
}
