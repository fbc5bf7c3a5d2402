import { hasLimits } from "../../rings/plan.js";
import { unmetRequirements } from "../../synthesis/judging/requirements.js";
import { readDesign, type DesignFlags } from "../design-flags.js";
import { readArray } from "../inputs.js";
import { failIfUnmet, print, printJson, warn } from "../output.js";
import { tableLines, verdictLines } from "../text/table-text.js";

interface Flags extends DesignFlags {
  readonly json?: boolean;
  readonly csv?: boolean;
}

export async function run(planPath: string | undefined, flags: Flags): Promise<void> {
  const designFor = await readDesign(planPath, flags);
  const { plan, table } = await designFor(await readArray(flags.array));
  const unmet = unmetRequirements(plan, table);
  warn(table.warnings);
  if (flags.csv) process.stdout.write((await import("../../files/table-csv.js")).tableToCsv(table));
  else if (flags.json) printJson(table);
  else print(...tableLines(table), ...(hasLimits(plan) ? verdictLines(plan, unmet) : []));
  failIfUnmet(unmet);
}
