import { describe, expect, test } from "vitest";
import { loadTable } from "../../hal/table-loading.js";
import { REPLY_LIMITS } from "../../protocol/array-methods.js";
import { FramedCodec } from "../../protocol/codec.js";
import { RpcError } from "../../protocol/rpc-error.js";
import { beamsOn, boardRig, randomTable, SIX_BIT_BOARD } from "../support/board.js";

const [OLD, NEW] = [1, 2].map((seed) => randomTable(SIX_BIT_BOARD, 5, seed));

async function loaded(options?) {
  const rig = boardRig(options);
  const array = await rig.connect();
  await rig.clock.run(loadTable(array, OLD));
  return Object.assign(rig, { array });
}

/** Has the board's replies pass through `edit`. */
function editReplies(rig, edit) {
  const codec = new FramedCodec(REPLY_LIMITS);
  rig.tap = (bytes) => codec.encode(edit(codec.decode(bytes)[0]));
}

describe.each([1, 2, 4, 8])("a board with a window of %i", (window) => {
  test("is greeted, loaded, read and muted with 1 byte in 100 damaged each way", async () => {
    for (let seed = 1; seed <= 10; seed++) {
      const faults = seed % 2 ? { byteCorruption: 0.01 } : { byteLoss: 0.01 };
      const { array, board, clock } = await loaded({ seed, window, faults });
      expect(clock.nowMs(), `seed ${seed}`).toBeLessThan(5000);
      expect(beamsOn(board.radiating())).toEqual(OLD);
      expect(beamsOn(await clock.run(array.readBack()))).toEqual(OLD);
      await clock.run(array.setMuted(true));
      expect(beamsOn(board.radiating())).toEqual([]);
    }
  });

  test("is silent 50 ms after a mute, whatever is in flight", async () => {
    for (let delayMs = 0; delayMs < 180; delayMs += 13) {
      const { array, board, clock } = await loaded({ window });
      const work = [loadTable(array, NEW)];
      await clock.advance(delayMs);
      work.push(array.setMuted(false), array.setMuted(false), array.setMuted(true));
      await clock.advance(50);
      expect(beamsOn(board.radiating()), `after ${delayMs} ms`).toEqual([]);
      await clock.run(Promise.all(work));
      expect(beamsOn(board.radiating())).toEqual([]);
    }
  });
});

test("frames shrink on a bad line, and grow again when it mends", async () => {
  const { array, clock, faults } = await loaded();
  const requestsOfLoad = async (table) => {
    const before = array.counters.requests;
    await clock.run(loadTable(array, table));
    return array.counters.requests - before;
  };
  // Two frames for each of five beams, and the commit.
  expect(await requestsOfLoad(NEW)).toBe(11);
  faults.byteCorruption = 0.01;
  await requestsOfLoad(OLD);
  expect(await requestsOfLoad(NEW)).toBeGreaterThan(20);
  faults.byteCorruption = 0;
  await requestsOfLoad(OLD);
  await requestsOfLoad(NEW);
  expect(await requestsOfLoad(OLD)).toBe(11);
});

test("a board that was deaf at first gets whole frames", async () => {
  const { board, connect, clock } = boardRig();
  board.reboot(2000);
  const array = await connect();
  await clock.run(loadTable(array, NEW));
  expect(array.counters.requests).toBe(12);
});

test("a line that is only slow keeps its long frames", async () => {
  const { array } = await loaded({ window: 1, replyDelayMs: 150 });
  expect(array.counters.retries).toBeGreaterThan(0);
  expect(array.counters.requests).toBeLessThanOrEqual(14);
});

test("a mute outlives the refusal of the commit in front of it", async () => {
  const rig = await loaded({ window: 1 });
  await rig.clock.run(rig.array.stage(NEW));
  editReplies(rig, (reply) =>
    reply.result === false ? { ...reply, error: new RpcError(11, "") } : reply,
  );
  const commit = rig.array.commit().catch((error) => error.kind);
  await rig.clock.run(rig.array.setMuted(true));
  expect([await commit, beamsOn(rig.board.radiating())]).toEqual(["mismatch", []]);
});

describe("a board's mistakes are named", () => {
  test.each([
    [2, "", "with error 2 (bad parameter); check"],
    [7, "no\u001b[2J", 'with error 7 (not one that the protocol has here), saying "no?[2J"'],
  ])("a refusal with code %i", async (code, text, words) => {
    const rig = await loaded();
    editReplies(rig, (reply) => ({ ...reply, error: new RpcError(code, text) }));
    await expect(rig.clock.run(rig.array.stage(NEW))).rejects.toThrow(
      `test line: the board refused stage(beam: 0, offset: 0, bytes: <163 bytes>) ${words}`,
    );
  });

  test.each([
    [(hello) => hello.with(10, 3), "window is 3, where array protocol 1 has 1 or 2 or 4 or 8"],
    [(hello) => hello.with(9, 64), "maxMessageBytes is 64, where array protocol 1 has at least 96"],
    [(hello) => hello.with(7, 1), "elementMute is 1, where array protocol 1 has a boolean"],
    [(hello) => hello.with(11, [null, -5]), "beamDigests[1] is -5, where"],
    [(hello) => hello.slice(0, 11), "beamDigests is missing, where array protocol 1 has a list"],
    [() => null, "the result is nil, where array protocol 1 has a list"],
  ])("a wrong field of hello: %#", async (edit, words) => {
    const rig = boardRig();
    editReplies(rig, (reply) => ({ ...reply, result: edit(reply.result) }));
    await expect(rig.connect()).rejects.toThrow(`in the reply to "hello", ${words}`);
  });
});
