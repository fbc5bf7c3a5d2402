import { ErrorCode } from "../../protocol/rpc-error.js";
import { sleep } from "../clock.js";
import { ensure, type Check, type Subject } from "./subject.js";
import type { WireClient } from "./wire-client.js";

const SHORT_WATCHDOG_MS = 200;
/** A board may be up to half a second late in muting. */
const SILENCE_MS = SHORT_WATCHDOG_MS + 500;
/** Each becomes 100 ms or less in firmware with that fault. */
const LONG_TIMEOUTS_MS = {
  "keeps only 16 bits of timeoutMs": 2 ** 16 + 100,
  "keeps only 24 bits of timeoutMs": 2 ** 24 + 100,
  "overflows 32 bits of microseconds": Math.ceil(2 ** 32 / 1000),
};
const LONG_TIMEOUT_WAIT_MS = 300;

async function staysMuted(wire: WireClient, subject: Subject): Promise<void> {
  await wire.greet();
  await subject.ensureMuted(true, "after hello");
}

async function keepsTables(wire: WireClient, subject: Subject): Promise<void> {
  const { array } = subject;
  await subject.load([]);
  await subject.setMuted(false);
  await wire.greet();
  await subject.ensureMuted(false, "after hello");
  await subject.setMuted(true);
  await subject.load(subject.pattern(0));
  await array.stage(subject.pattern(1));
  await wire.greet();
  await subject.ensureLive(subject.pattern(0), "after hello");
  await array.commit().catch((error: Error) => {
    throw new Error(`what was staged before hello could not be committed: ${error.message}`);
  });
}

/** With every beam off, so that nothing radiates while the board is not muted. */
async function withWatchdog(subject: Subject, work: () => Promise<void>): Promise<void> {
  await subject.load([]);
  await subject.setMuted(false);
  try {
    await work();
  } finally {
    await subject.array.setWatchdog(0);
  }
}

const keepsWatchdog = (wire: WireClient, subject: Subject): Promise<void> =>
  withWatchdog(subject, async () => {
    await subject.array.setWatchdog(SHORT_WATCHDOG_MS);
    await wire.greet();
    await sleep(wire.clock, SILENCE_MS);
    await subject.ensureMuted(true, `after hello and ${SILENCE_MS} ms of silence`);
  });

const ignoresNoise = (wire: WireClient, subject: Subject): Promise<void> =>
  withWatchdog(subject, async () => {
    await subject.array.setWatchdog(SHORT_WATCHDOG_MS);
    const endMs = wire.clock.nowMs() + SILENCE_MS;
    while (wire.clock.nowMs() < endMs) {
      await wire.send([wire.frameWithWrongCrc(wire.request("health"))], []);
      await sleep(wire.clock, SHORT_WATCHDOG_MS / 4);
    }
    await subject.ensureMuted(true, `after ${SILENCE_MS} ms of nothing but damaged frames`);
  });

const takesLongTimeouts = (wire: WireClient, subject: Subject): Promise<void> =>
  withWatchdog(subject, async () => {
    for (const [fault, timeoutMs] of Object.entries(LONG_TIMEOUTS_MS)) {
      const { error } = await wire.ask(wire.request("watchdog", [timeoutMs]));
      // A board may refuse a timeout that it cannot count.
      if (error?.code === ErrorCode.badParams) continue;
      ensure(!error, `watchdog(${timeoutMs}) got error ${error?.code}`);
      await sleep(wire.clock, LONG_TIMEOUT_WAIT_MS);
      ensure(
        !(await subject.array.health()).muted,
        `watchdog(${timeoutMs}) muted it within ${LONG_TIMEOUT_WAIT_MS} ms, as if it ${fault}`,
      );
    }
  });

/** What `hello` must leave alone, and what the watchdog must count. */
export const sessionChecks = (wire: WireClient): Check[] => [
  // Later checks say hello over a test table, which such a board would put on the air.
  { name: "stays muted through hello", run: (s) => staysMuted(wire, s), isSafeguard: true },
  { name: "keeps its tables through hello", run: (s) => keepsTables(wire, s) },
  { name: "keeps its watchdog through hello", run: (s) => keepsWatchdog(wire, s) },
  { name: "feeds its watchdog only on good frames", run: (s) => ignoresNoise(wire, s) },
  { name: "counts a long watchdog timeout in full", run: (s) => takesLongTimeouts(wire, s) },
];
