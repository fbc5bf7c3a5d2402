import { hasLimits } from "../../rings/plan.js";
import { unmetRequirements } from "../../synthesis/judging/requirements.js";
import { readDesign, type DesignFlags } from "../flags/design-flags.js";
import { readArray } from "../flags/inputs.js";
import { failIfUnmet, print, printJson, warn } from "../output.js";
import { tableLines, verdictLines } from "../text/table-text.js";

interface Flags extends DesignFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
}

/** Timed on five minimax rings: quick compiling saves 10% at 200 elements, and costs 7% at 2,000. */
const MOST_ELEMENTS_OF_SHORT_RUN = 512;

/**
 * Node 20 has no tier between bytecode and its optimising compiler, so a short run mostly waits for
 * that compiler. Without these two passes, it delivers sooner.
 */
function favourQuickCompiling(): void {
  if (!process.versions.node.startsWith("20.")) return;
  process
    .getBuiltinModule("node:v8")
    .setFlagsFromString("--no-turbo-inlining --no-turbo-loop-peeling");
}

export async function run(planPath: string | undefined, flags: Flags): Promise<void> {
  const designFor = await readDesign(planPath, flags);
  const array = await readArray(flags.array);
  if (array.elements <= MOST_ELEMENTS_OF_SHORT_RUN && !flags.calibration) favourQuickCompiling();
  const { plan, table } = await designFor(array);
  const unmet = unmetRequirements(plan, table);
  warn(table.warnings);
  if (flags.csv) process.stdout.write((await import("../../files/table-csv.js")).tableToCsv(table));
  else if (flags.json) printJson(table);
  else print(...tableLines(table), ...(hasLimits(plan) ? verdictLines(plan, unmet) : []));
  failIfUnmet(unmet);
}
