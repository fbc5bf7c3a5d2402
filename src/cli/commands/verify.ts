import { verifyTable } from "../../rig/verify.js";
import { readDesign, type DesignFlags } from "../design.js";
import { readArray, readErrors } from "../inputs.js";
import { failIfUnmet, print, printJson, warn } from "../output.js";
import { linkLine, tableLines } from "../text/table-text.js";

interface Flags extends DesignFlags {
  readonly errors?: string;
  readonly seed: number;
  readonly json?: boolean;
}

export async function run(planPath: string, flags: Flags): Promise<void> {
  const designFor = await readDesign(planPath, flags);
  const array = await readArray(flags.array);
  const errors = await readErrors(flags.errors, array);
  const { plan, table } = await designFor(array);
  const result = await verifyTable(plan, table, { errors, seed: flags.seed });
  warn(result.warnings);
  if (flags.json) printJson(result);
  else {
    const title = `Measured on a simulated array (${result.line} line)`;
    print(title, "", ...tableLines(result), "", linkLine(result));
    if (result.unmet.length === 0) print("The plan is met.");
  }
  failIfUnmet(result.unmet);
}
