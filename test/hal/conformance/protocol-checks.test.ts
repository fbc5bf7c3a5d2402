import { expect, test } from "vitest";
import { connectBoard } from "../../../hal/board/driver.js";
import { Probe } from "../../../hal/conformance/probe.js";
import { protocolChecks } from "../../../hal/conformance/protocol-checks.js";
import { runSuite } from "../../../hal/conformance/suite.js";
import { loadTable } from "../../../hal/table-loading.js";
import { REPLY_LIMITS } from "../../../protocol/array-methods.js";
import { cobsDecode } from "../../../protocol/cobs.js";
import { digestPackedTable } from "../../../protocol/code-table.js";
import { FramedCodec } from "../../../protocol/codec.js";
import { encodeFrame } from "../../../protocol/frame.js";
import { RpcError } from "../../../protocol/rpc-error.js";
import { boardRig, randomTable, SIX_BIT_BOARD } from "../../support/board.js";

const SETTINGS = { ...SIX_BIT_BOARD, elements: 12, beams: 2 };

/** Rewrites the messages in a stream of frames; an undefined result drops one. */
function rewriting(change) {
  const codec = new FramedCodec(REPLY_LIMITS);
  return (bytes) => {
    const messages = codec.decode(bytes).filter(({ type }) => type !== "unreadable");
    return Buffer.concat(
      messages.flatMap((message, n) => change(message, n) ?? []).map((m) => codec.encode(m)),
    );
  };
}

/** Broken firmware is the simulated board behind filters on what it hears and says. */
async function examine({ hears = (bytes) => bytes, says = (bytes) => bytes, baud = 115_200 } = {}) {
  const rig = boardRig({ settings: SETTINGS, baud });
  const table = randomTable(SETTINGS, 2, 1);
  await rig.clock.run(loadTable(await rig.connect(), table));
  const radiated = new Set();
  rig.board.onChange(() => radiated.add(JSON.stringify(rig.board.radiating())));
  rig.tap = says;
  const cable = rig.plug();
  const line = { ...cable, write: (bytes) => cable.write(hears(bytes)) };
  const { clock } = rig;
  const probe = new Probe(line, { baud, clock });
  const array = await clock.run(connectBoard(probe.driverLine, { baud, clock }));
  const results = await clock.run(
    runSuite(array, protocolChecks(probe), { mayRadiate: false, clock }),
  );
  expect(rig.board.radiating()).toEqual(table);
  expect([...radiated]).toEqual(["[null,null]", JSON.stringify(table)]);
  return results;
}

test.each([9600, 115_200])("the simulated board keeps the wire rules at %i baud", async (baud) => {
  const results = await examine({ baud });
  expect(results.map(({ outcome }) => outcome)).toEqual(Array(12).fill("passed"));
});

function withoutSlots() {
  const ids = [];
  return {
    hears: rewriting((request) => ({ ...request, id: ids.push(request.id) - 1 })),
    says: rewriting((reply) => ({ ...reply, id: ids[reply.id] })),
  };
}

function withoutCrc(bytes) {
  const checked = bytes.length > 2 && bytes[0] === 0 && cobsDecode(bytes.subarray(1, -1));
  return checked ? encodeFrame(checked.subarray(0, -4)) : bytes;
}

const onError = (code, change) =>
  rewriting((reply) => (reply.error?.code === code ? change(reply) : reply));

const trustingAnyDigest = () =>
  rewriting((request) =>
    request.method === "commit" && request.params[0].length === 0
      ? { ...request, params: [request.params[0], digestPackedTable([])] }
      : request,
  );

test.each([
  ["answers an unknown method with an error", /no answer/, { says: onError(1, () => undefined) }],
  [
    "answers a bad parameter with an error",
    /got error 3/,
    { says: onError(2, (reply) => ({ ...reply, error: new RpcError(3, "fault") })) },
  ],
  ["commits nothing under a wrong digest", /got no error/, { hears: trustingAnyDigest() }],
  ["answers a repeated request without running it", /first reply/, withoutSlots()],
  ["ignores a damaged frame", /wrong CRC was answered/, { hears: withoutCrc }],
  [
    "finds a frame after noise, and in pieces",
    /byte at a time/,
    { hears: (bytes) => (bytes.length > 1 ? bytes : Uint8Array.of(0)) },
  ],
  [
    "answers a full window in order",
    /got 2 replies/,
    { hears: rewriting((request, n) => (n < 2 ? request : undefined)) },
  ],
])("broken firmware fails: %s", async (name, detail, firmware) => {
  const failed = (await examine(firmware)).filter(({ outcome }) => outcome === "failed");
  expect(failed[0]).toEqual({ name, outcome: "failed", detail: expect.stringMatching(detail) });
});
