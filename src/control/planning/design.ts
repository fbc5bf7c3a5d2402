import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { ArraySpec } from "../../array/array-file.js";
import type { Plan } from "../../rings/plan.js";
import { unmetRequirements } from "../../synthesis/judging/requirements.js";
import type { Table } from "../../synthesis/table.js";
import type { Setup } from "../state/setup.js";
import { synthesisJob, type Synthesizer } from "./synthesis-job.js";

export interface JudgedTable {
  readonly table: Table;
  /** What it misses of `require` and the keep-out zones. */
  readonly unmet: readonly string[];
}

/** What becomes of a table that misses its plan. */
export type IfUnmet = "refuse" | "accept";

/** The table for a plan, with the setup's calibration, dead elements and altitude. */
export async function design(
  synthesize: Synthesizer,
  setup: Setup & { readonly plan: Plan },
  array: ArraySpec,
  ifUnmet: IfUnmet,
): Promise<JudgedTable> {
  const table = await synthesize(synthesisJob(setup, setup.plan, array));
  const unmet = unmetRequirements(setup.plan, table);
  if (unmet.length === 0 || ifUnmet === "accept") return { table, unmet };
  throw new RpcError(ErrorCode.requirementUnmet, `the plan is not met: ${unmet.join("; ")}`);
}
