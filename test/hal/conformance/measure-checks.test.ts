import { expect, test } from "vitest";
import { boardChecks } from "../../../hal/conformance/board-checks.js";
import { measureChecks } from "../../../hal/conformance/measure-checks.js";
import { digestPackedTable } from "../../../protocol/code-table.js";
import { examine, extra, onError, onRequest, rewriting } from "./broken-board.js";

const checks = (probe, array) => measureChecks(probe, array.receiver);
const dead = (...elements) => elements.map((element) => ({ element, dead: true, phaseDeg: 0 }));

test.each([
  ["I and Q", {}],
  ["power", { model: { reads: "power" } }],
  ["noise 10 dB down", { model: { noiseDb: -10 } }],
  ["power with noise 15 dB down", { model: { reads: "power", noiseDb: -15 } }],
  ["dead elements", { model: { reads: "power" }, errors: dead(1, 2, 4) }],
  ["200 elements that cannot be off", { settings: { elements: 200, mute: false } }],
  ["two 1-bit delays", { settings: { elements: 2, beams: 1, phaseBits: 1, phaseSign: "delay" } }],
])("a sound board passes, with %s", async (_, board) => {
  for (const seed of [1, 2]) {
    const { results } = await examine(checks, { model: {}, mayRadiate: true, seed, ...board });
    expect(results.filter(({ outcome }) => outcome !== "passed")).toEqual([]);
  }
});

test("unless it may radiate, it is asked to measure only while muted", async () => {
  let muted;
  const mutedAtMeasure = [];
  const hears = rewriting((request) => {
    if (request.method === "mute") [muted] = request.params;
    if (request.method === "measure") mutedAtMeasure.push(muted);
    return request;
  });
  await examine(checks, { model: {}, hears });
  expect(mutedAtMeasure).toEqual([true]);
});

test("a board with no receiver is not asked to measure", async () => {
  const { results } = await examine(boardChecks, { mayRadiate: true });
  expect(results.filter((r) => r.outcome !== "passed" || r.name.includes("measure"))).toEqual([]);
});

const withParams = (change) =>
  onRequest("measure", (request) => ({ ...request, params: change(...request.params) }));

/** Changes the readings of each `measure`, knowing whether a beam is on. */
function withReadings(change) {
  const measureIds = new Set();
  let anyBeamOn = false;
  return {
    hears: rewriting((request) => {
      if (request.method === "commit") anyBeamOn = request.params[0].length > 0;
      if (request.method === "measure") measureIds.add(request.id);
      return request;
    }),
    says: rewriting((reply) =>
      measureIds.has(reply.id) && reply.result
        ? { ...reply, result: change(reply.result, anyBeamOn) }
        : reply,
    ),
  };
}

const ALONE = "measures the test setting, and nothing else";
const KEEPS = "keeps its table through measure";
const countingFrom0 = (beam, group, numbers) => [
  beam,
  group,
  numbers.map((number, at) => (at % 3 === 0 ? number + 1 : number)),
];

/** Each pair of elements is read with the pair before it still on. */
function leavingPairsOn(beam, group, numbers) {
  if (group !== 2 || numbers.length % 6 > 0) return [beam, group, numbers];
  const pairs = Array.from({ length: numbers.length / 6 }, (_, n) =>
    numbers.slice(6 * n, 6 * n + 6),
  );
  return [beam, 4, pairs.flatMap((pair, n) => [...(pairs[n - 1] ?? pair), ...pair])];
}

test.each([
  [
    "refuses to measure while muted",
    /got no error, and must get error 12/,
    onError(12, (reply) => ({ ...reply, error: null, result: [0, 0] })),
  ],
  ["refuses to measure a bad setting", /element 0 got no error/, withParams(countingFrom0)],
  [
    KEEPS,
    /after measuring, beam 2 is off/,
    onRequest("measure", (it) => [it, extra("commit", new Uint8Array(), digestPackedTable([]))]),
  ],
  [KEEPS, /gave 1 numbers for 2/, withReadings((numbers) => numbers.slice(1))],
  [ALONE, /do not follow/, withReadings((numbers) => numbers.map(() => 4095))],
  [ALONE, /do not follow/, { model: { noiseDb: 40 } }],
  [ALONE, /live table/, withReadings((numbers, on) => numbers.map((n) => n + (on ? 20_000 : 0)))],
  [ALONE, /the one before/, withParams(leavingPairsOn)],
])("broken firmware fails: %s: %s", async (name, detail, firmware) => {
  const { failed } = await examine(checks, { model: {}, mayRadiate: true, ...firmware });
  expect(failed[0]).toEqual({ name, outcome: "failed", detail: expect.stringMatching(detail) });
});
