import { isDeepStrictEqual } from "node:util";
import { parentPort } from "node:worker_threads";
import type { ElementError } from "../../../hal/states.js";
import { InputError } from "../../input/input-error.js";
import { synthesize } from "../../synthesis/synthesize.js";
import type { Table } from "../../synthesis/table.js";
import { PackedCalibration, type Block } from "../state/packed-calibration.js";
import { errorsOf, type SynthesisJob } from "./synthesis-job.js";

/** A job, with its calibration's blocks only if they are not those of the job before. */
export type WorkerRequest = Omit<SynthesisJob, "calibration"> & {
  readonly blocks: readonly Block[] | undefined;
};

export type SynthesisOutcome = { readonly table: Table } | { readonly refusal: string };

let calibration = PackedCalibration.EMPTY;
/** Synthesis keeps what it works out from a list of errors, for as long as it gets that very list. */
let last: { readonly inputs: unknown; readonly errors: ElementError[] } | undefined;

function outcomeOf({ blocks, ...job }: WorkerRequest): SynthesisOutcome {
  const inputs = [job.array, job.deadElements];
  if (blocks) calibration = new PackedCalibration(blocks);
  if (blocks || !isDeepStrictEqual(inputs, last?.inputs)) last = undefined;
  try {
    last ??= { inputs, errors: errorsOf({ ...job, calibration }) };
    return { table: synthesize(job.plan, job.array, last.errors) };
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}

parentPort!.on("message", (request: WorkerRequest) => parentPort!.postMessage(outcomeOf(request)));
