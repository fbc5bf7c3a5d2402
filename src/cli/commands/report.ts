import { writeFileSync } from "node:fs";
import { unmetRequirements } from "../../synthesis/judging/requirements.js";
import { readDesign, type DesignFlags } from "../design-flags.js";
import { writingFile } from "../files-out.js";
import { readArray } from "../inputs.js";
import { failIfUnmet, print, warn } from "../output.js";

interface Flags extends DesignFlags {
  readonly out: string;
}

export async function run(planPath: string | undefined, flags: Flags): Promise<void> {
  const designFor = await readDesign(planPath, flags);
  const design = await designFor(await readArray(flags.array));
  warn(design.table.warnings);
  // The plotting library is slow to load, and a bad plan need not wait for it.
  const { renderReport } = await import("../../report/report.js");
  const page = renderReport(design);
  writingFile(flags.out, () => writeFileSync(flags.out, page));
  print(`Wrote ${flags.out}`);
  failIfUnmet(unmetRequirements(design.plan, design.table));
}
