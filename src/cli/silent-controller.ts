import { setTimeout as sleep } from "node:timers/promises";
import { systemClock, withDeadline } from "../../hal/clock.js";
import { DEFAULT_BAUD, wireTimeMs } from "../../hal/line/line.js";
import type { ControllerClient } from "../control/rpc/client.js";

const PROBE_PERIOD_MS = 1000;
const REPLY_MS = 4000;
/** On a serial line an answer may wait behind this much telemetry. */
const BACKLOG_BYTES = 4096;

export interface WaitFlags {
  readonly baud?: number | undefined;
  readonly timeoutS?: number | undefined;
}

/**
 * Keeps a subscription up, and resolves with the cause once the controller stops answering. A
 * stopped process closes no connection, nor does one that ends on a serial line.
 */
export async function untilSilent(client: ControllerClient, patience: WaitFlags): Promise<string> {
  const { baud = DEFAULT_BAUD, timeoutS } = patience;
  const replyMs = timeoutS ? 1000 * timeoutS : REPLY_MS + wireTimeMs(BACKLOG_BYTES, baud);
  const late = (): Error => new Error(`no answer in ${Math.round(replyMs / 1000)} s`);
  try {
    for (;;) {
      await sleep(PROBE_PERIOD_MS, undefined, { ref: false });
      await withDeadline(systemClock, replyMs, client.subscribe(), late);
    }
  } catch (error) {
    return (error as Error).message;
  }
}
