import type { CodeTable } from "../../protocol/code-table.js";
import type { BeamArray } from "../array.js";
import { ArrayError } from "../array-error.js";
import type { Clock } from "../clock.js";
import { loadTable, tableDigest } from "../table-loading.js";
import type { Probe } from "./probe.js";
import { probeReceiver } from "./probe-receiver.js";
import { mutedError, type Receiver } from "./receiver.js";

export interface BenchOptions {
  readonly clock: Clock;
  /** Used in place of the array's own receiver. It is closed afterwards. */
  readonly probe?: Probe | undefined;
  readonly stop?: AbortSignal | undefined;
}

/** Gives what is wrong with the array now, if the table could not be put back. */
async function putBack(array: BeamArray, table: CodeTable): Promise<string | undefined> {
  try {
    const { digest } = await array.health();
    if (digest !== tableDigest(table, array.description)) await loadTable(array, table);
    return undefined;
  } catch (error) {
    if (!(error instanceof ArrayError)) throw error;
    const outcome = await array.setMuted(true).then(
      () => "so it is muted; push a plan with --unmute",
      () => "nor could it be muted, so a test setting may be on the air; switch it off",
    );
    return `The array's table could not be put back (${error.message}), ${outcome}`;
  }
}

/** Lends the work a receiver. However that ends, the array then holds the table that it held. */
export async function withBenchReceiver<T>(
  array: BeamArray,
  { clock, probe, stop }: BenchOptions,
  work: (receiver: Receiver) => Promise<T>,
): Promise<T> {
  const openReceiver = async (): Promise<Receiver> =>
    probe ? probeReceiver(array, probe, clock, stop) : array.receiver!;
  try {
    if (!probe && !array.receiver) {
      const remedy = "measure through an instrument, with --probe or --probe-command";
      throw new ArrayError("refused", `the array has no receiver of its own; ${remedy}`);
    }
    if ((await array.health()).muted) throw mutedError((probe ?? array.receiver!).name);
    const table = await array.readBack();
    const [outcome] = await Promise.allSettled([openReceiver().then(work)]);
    const trouble = await putBack(array, table);
    if (trouble === undefined) {
      if (outcome.status === "rejected") throw outcome.reason;
      return outcome.value;
    }
    const failure = outcome.status === "rejected" ? `${(outcome.reason as Error).message}. ` : "";
    throw new ArrayError("disconnected", failure + trouble);
  } finally {
    await probe?.close?.();
  }
}
