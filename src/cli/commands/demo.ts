import { DEFAULT_BAUD } from "../../../hal/line/line.js";
import { parseArray } from "../../array/array-file.js";
import { verifyTable } from "../../rig/verify.js";
import { parsePlan } from "../../rings/plan.js";
import { compareMethods } from "../../studies/comparison.js";
import { tablePower } from "../../synthesis/judging/measure.js";
import { synthesize } from "../../synthesis/synthesize.js";
import { failIfUnmet, print, printJson, warn } from "../output.js";
import { comparisonLines } from "../text/comparison-text.js";
import { patternPlot } from "../text/pattern-plot.js";
import { linkLine, tableLines } from "../text/table-text.js";

const PAPER_RINGS = [17, 29, 39, 46, 52].map((centerDeg) => ({ centerDeg, tauDeg: 5 }));
const PLOTTED_BEAM = 2;
const CALIBRATION_ERROR = { gainRmsDb: 0.1, phaseRmsDeg: 1 };

export async function run(flags: { readonly json?: boolean }): Promise<void> {
  const plan = parsePlan({ require: { minCirDb: 43 }, rings: PAPER_RINGS });
  const table = synthesize(plan, parseArray({}));
  const result = await verifyTable(plan, table, { faults: { baud: DEFAULT_BAUD } });
  const comparison = compareMethods(plan, table.array, CALIBRATION_ERROR);
  warn(result.warnings);
  if (flags.json) printJson({ ...result, comparison, calibrationError: CALIBRATION_ERROR });
  else {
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
    );
  }
  failIfUnmet(result.unmet);
}
