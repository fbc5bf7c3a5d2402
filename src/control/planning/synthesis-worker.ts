import { parentPort } from "node:worker_threads";
import { InputError } from "../../input/input-error.js";
import { synthesize } from "../../synthesis/synthesize.js";
import type { Table } from "../../synthesis/table.js";
import type { SynthesisJob } from "./synthesis-job.js";

export type SynthesisOutcome = { readonly table: Table } | { readonly refusal: string };

function outcomeOf({ plan, array, calibration }: SynthesisJob): SynthesisOutcome {
  try {
    return { table: synthesize(plan, array, calibration) };
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}

parentPort!.on("message", (job: SynthesisJob) => parentPort!.postMessage(outcomeOf(job)));
