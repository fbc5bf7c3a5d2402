import { expect } from "vitest";
import { connectBoard } from "../../../hal/board/driver.js";
import { runSuite } from "../../../hal/conformance/suite.js";
import { WireClient } from "../../../hal/conformance/wire-client.js";
import { loadTable } from "../../../hal/table-loading.js";
import { REPLY_LIMITS } from "../../../protocol/array-methods.js";
import { FramedCodec } from "../../../protocol/codec.js";
import { SimulatedBoard } from "../../../sim/board.js";
import { faultyLine } from "../../../sim/faulty-line.js";
import { linePair } from "../../../sim/line-pair.js";
import { seededRandom } from "../../../sim/random.js";
import { SimulatedReceiver, TYPICAL_RECEIVER } from "../../../sim/receiver.js";
import { VirtualClock } from "../../../sim/virtual-clock.js";
import { randomTable, SIX_BIT_BOARD } from "../../support/board.js";

/** Rewrites the messages in a stream of frames. A list replaces one, and undefined drops it. */
export function rewriting(change) {
  const codec = new FramedCodec(REPLY_LIMITS);
  return (bytes) => {
    const messages = codec.decode(bytes).filter(({ type }) => type !== "unreadable");
    return Buffer.concat(
      messages.flatMap((message, n) => change(message, n) ?? []).map((m) => codec.encode(m)),
    );
  };
}

let extraIds = 0;

/** A request that the host did not send, as what faulty firmware does of itself. */
export const extra = (method, ...params) => ({ type: "request", id: extraIds++, method, params });

/** Changes the requests for one method. */
export const onRequest = (method, change) => ({
  hears: rewriting((request) => (request.method === method ? change(request) : request)),
});

export const onError = (code, change) => ({
  says: rewriting((reply) => (reply.error?.code === code ? change(reply) : reply)),
});

/**
 * Runs checks on the simulated board, behind filters on what it hears and says.
 * It must end with the table that it had, and unless it may radiate, show no other meanwhile.
 */
export async function examine(checks, firmware = {}) {
  const { hears = (bytes) => bytes, says = (bytes) => bytes, baud = 115_200, seed = 1 } = firmware;
  const { mayRadiate = false, errors = [], model } = firmware;
  const settings = { ...SIX_BIT_BOARD, elements: 12, beams: 2, ...firmware.settings };
  const [clock, random] = [new VirtualClock(), seededRandom(seed)];
  const receiver =
    model && new SimulatedReceiver({ errors }, { ...TYPICAL_RECEIVER, ...model }, random);
  const board = new SimulatedBoard(settings, { clock, random, receiver });
  const [near, far] = linePair();
  const cable = faultyLine(far, { baud }, clock, random);
  board.attach(0, { ...cable, write: (bytes) => cable.write(says(bytes)) });
  const wire = new WireClient(
    { ...near, write: (bytes) => near.write(hears(bytes)) },
    { baud, clock },
  );
  const array = await clock.run(connectBoard(wire.driverLine, { baud, clock, random }));

  const table = randomTable(settings, settings.beams, 1);
  await clock.run(loadTable(array, table));
  await clock.run(array.setMuted(false));
  const radiated = new Set();
  board.onChange(() => radiated.add(JSON.stringify(board.radiating())));
  const results = await clock.run(runSuite(array, checks(wire, array), { mayRadiate, clock }));
  expect(board.radiating()).toEqual(table);
  const allowed = [table.map(() => null), table].map((shown) => JSON.stringify(shown));
  if (!mayRadiate) expect([...radiated]).toEqual(allowed);
  return { results, failed: results.filter(({ outcome }) => outcome === "failed") };
}
