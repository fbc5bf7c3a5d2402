import { DEFAULT_BAUD } from "../../../hal/line/line.js";
import { parseArray } from "../../array/array-file.js";
import { tryTypicalParts, type TypicalPartsTrial } from "../../rig/typical-parts-trial.js";
import { verifyTable } from "../../rig/verify.js";
import { parsePlan } from "../../rings/plan.js";
import { compareMethods } from "../../studies/comparison.js";
import { TYPICAL_CALIBRATION_ERROR as CALIBRATION_ERROR } from "../../studies/tolerance.js";
import { tablePower } from "../../synthesis/judging/measure.js";
import { synthesize } from "../../synthesis/synthesize.js";
import { failIfUnmet, print, printJson, warn } from "../output.js";
import { progressBar } from "../progress.js";
import { comparisonLines } from "../text/comparison-text.js";
import { patternPlot } from "../text/pattern-plot.js";
import { linkLine, tableLines } from "../text/table-text.js";
import { typicalPartsLines } from "../text/typical-parts-text.js";

const PAPER_RINGS = [17, 29, 39, 46, 52].map((centerDeg) => ({ centerDeg, tauDeg: 5 }));
const PLOTTED_BEAM = 2;
/** Five times as many gain about 10 dB more, and would double the demo's time. */
const READINGS = 30_000;

function runTypicalParts(): Promise<TypicalPartsTrial> {
  const plan = parsePlan({ method: "minimax", rings: PAPER_RINGS });
  return tryTypicalParts(plan, parseArray({ beams: PAPER_RINGS.length }), {
    seed: 1,
    maxReadings: READINGS,
    unknownPaths: [CALIBRATION_ERROR],
    onProgress: progressBar("Calibrating"),
  });
}

export async function run(flags: { readonly json?: boolean }): Promise<void> {
  const plan = parsePlan({ require: { minCirDb: 43 }, rings: PAPER_RINGS });
  const table = synthesize(plan, parseArray({}));
  const result = await verifyTable(plan, table, { faults: { baud: DEFAULT_BAUD } });
  const comparison = compareMethods(plan, table.array, CALIBRATION_ERROR);
  warn(result.warnings);
  if (flags.json) {
    const typicalParts = await runTypicalParts();
    printJson({ ...result, comparison, calibrationError: CALIBRATION_ERROR, typicalParts });
  } else {
    print(
      "The five rings of Albagory (2013): 200 six-bit elements, 20 km up, shaped rounding.",
      `Measured on a simulated array (${result.line} line, ${DEFAULT_BAUD} baud).`,
      "",
      ...tableLines(result),
      "",
      ...patternPlot(table, tablePower(table), PLOTTED_BEAM),
      "",
      linkLine(result),
      "",
      ...comparisonLines(comparison, CALIBRATION_ERROR),
      "",
      "Real parts are not ideal. The minimax rings again, on a simulated array of typical parts:",
    );
    print(...typicalPartsLines(await runTypicalParts()));
  }
  failIfUnmet(result.unmet);
}
