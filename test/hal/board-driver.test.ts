import { describe, expect, test } from "vitest";
import { connectBoard } from "../../hal/board/driver.js";
import { loadTable, tableDigest } from "../../hal/table-loading.js";
import { linePair } from "../../sim/line-pair.js";
import { beamsOn, boardRig, randomTable, SIX_BIT_BOARD } from "../support/board.js";

const OLD = randomTable(SIX_BIT_BOARD, 5, 1);
const NEW = randomTable(SIX_BIT_BOARD, 5, 2);

async function loaded(options?) {
  const rig = boardRig(options);
  const array = await rig.connect();
  await rig.clock.run(loadTable(array, OLD));
  return Object.assign(rig, { array });
}

describe("bytes on the wire", () => {
  test("a first push of five rings stays within 1.25 times their 1,625 bytes", async () => {
    const { array, board } = await loaded();
    expect(beamsOn(board.radiating())).toEqual(OLD);
    expect(array.counters.bytesSent).toBeLessThanOrEqual(1.25 * 1625);
    expect(array.counters.retries).toBe(0);
  });

  test("only the beam that changed is sent, even on a new connection", async () => {
    const { connect, clock, board } = await loaded();
    const array = await connect();
    const table = OLD.with(2, NEW[2]);
    await clock.run(loadTable(array, table));
    expect(beamsOn(board.radiating())).toEqual(table);
    expect(array.counters.bytesSent).toBeLessThan(325 + 125);
  });

  test.each([1200, 9600, 921_600])("deadlines scale to %i baud, with no retry", async (baud) => {
    const { array, clock } = await loaded({ baud });
    expect(beamsOn(await clock.run(array.readBack()))).toEqual(OLD);
    expect(array.counters.retries).toBe(0);
  });

  test.each([
    { elements: 4096, phaseBits: 16, attenuatorStepDb: 0.03125, attenuatorRangeDb: 128 },
    { elements: 3, phaseBits: 1, attenuatorRangeDb: 0, mute: false },
    { elements: 17, beams: 64, phaseBits: 5, phaseSign: "delay" },
  ])("tables cross whole to %o", async (settings) => {
    const { connect, clock, board } = boardRig({ settings });
    const table = randomTable({ ...SIX_BIT_BOARD, ...settings }, settings.beams ?? 2, 3);
    const array = await connect();
    await clock.run(loadTable(array, table));
    expect(beamsOn(board.radiating())).toEqual(table);
    expect(beamsOn(await clock.run(array.readBack()))).toEqual(table);
    expect((await clock.run(array.health())).digest).toBe(tableDigest(table, array.description));
  });
});

describe("a bad line", () => {
  test("pushes succeed with 1 byte in 1,000 flipped and 1 lost, each way", async () => {
    for (let seed = 0; seed < 200; seed++) {
      const { board } = await loaded({ seed, faults: { byteLoss: 1e-3, byteCorruption: 1e-3 } });
      expect(beamsOn(board.radiating()), `seed ${seed}`).toEqual(OLD);
    }
  });

  test("with any damage the array holds one whole table, and the caller is not misled", async () => {
    const outcomes = new Set();
    for (let seed = 0; seed < 300; seed++) {
      const { array, board, clock, faults } = await loaded({ seed });
      const table = OLD.with(0, NEW[0]).with(4, NEW[4]);
      Object.assign(faults, { frameLoss: (seed % 10) / 11, frameDuplication: 0.3 });
      Object.assign(faults, { byteCorruption: (seed % 3) / 500 });
      const held = [OLD];
      board.onChange(() => held.push(beamsOn(board.radiating())));
      const told = await clock.run(loadTable(array, table)).then(
        () => "new",
        (error) => (error.mayHaveApplied ? "either" : "old"),
      );
      await clock.advance(60_000);
      const allowed = { new: [table], old: [OLD], either: [OLD, table] }[told];
      expect(allowed, `seed ${seed}`).toContainEqual(held.at(-1));
      expect(held.length, `seed ${seed}`).toBeLessThanOrEqual(2);
      outcomes.add(told);
    }
    expect(outcomes).toEqual(new Set(["new", "old", "either"]));
  });

  test("a commit whose acknowledgement is damaged runs once and is reported as applied", async () => {
    const rig = await loaded();
    await rig.clock.run(rig.array.stage(NEW));
    let commits = 0;
    rig.board.onChange(() => commits++);
    rig.tap = (bytes) => {
      rig.tap = (next) => next;
      return bytes.with(5, bytes[5] ^ 0x10);
    };
    await rig.clock.run(rig.array.commit());
    expect(commits).toBe(1);
    expect(rig.array.counters).toMatchObject({ retries: 1, damaged: 1 });
  });

  test("a board that goes silent fails the push in time, and the next one works", async () => {
    const rig = await loaded();
    rig.faults.frameLoss = 1;
    const startMs = rig.clock.nowMs();
    await expect(rig.clock.run(loadTable(rig.array, NEW))).rejects.toMatchObject({
      kind: "timeout",
      mayHaveApplied: false,
    });
    expect(rig.clock.nowMs() - startMs).toBeLessThan(5000);
    rig.faults.frameLoss = 0;
    await rig.clock.run(loadTable(rig.array, NEW));
    expect(beamsOn(rig.board.radiating())).toEqual(NEW);
    expect(rig.array.counters.resyncs).toBe(1);
  });

  test("a wrong baud rate is named, with the port and the remedy", async () => {
    const rig = boardRig();
    rig.tap = (bytes) => bytes.map((byte) => byte ^ 0x55);
    await expect(rig.connect()).rejects.toThrow(/test line.*damaged bytes.*115200 baud \(--baud\)/);
  });

  test("a failed greeting frees the line", async () => {
    const { clock } = boardRig();
    const [near, far] = linePair();
    const reasons = [];
    far.listen({ onData() {}, onClose: (reason) => reasons.push(reason) });
    await expect(clock.run(connectBoard(near, { baud: 9600, clock }))).rejects.toThrow("no answer");
    expect(reasons).toHaveLength(1);
  });
});

describe("a board that restarts", () => {
  test("when the port opens, deaf for 2 s and then printing text, is waited for", async () => {
    const { board, connect, clock } = boardRig();
    board.reboot(2000);
    await clock.run(loadTable(await connect(), NEW));
    expect(beamsOn(board.radiating())).toEqual(NEW);
  });

  test("between stage and commit is loaded again", async () => {
    const { array, board, clock } = await loaded();
    await clock.run(array.stage(NEW));
    board.reboot();
    await expect(clock.run(array.commit())).rejects.toMatchObject({ kind: "rebooted" });
    await clock.run(loadTable(array, NEW));
    expect(beamsOn(board.radiating())).toEqual(NEW);
  });

  test("is muted again before its table returns", async () => {
    const { array, board, clock } = await loaded();
    await clock.run(array.setMuted(true));
    board.reboot();
    const seen = [];
    board.onChange(() => seen.push(...beamsOn(board.radiating())));
    expect(await clock.run(loadTable(array, NEW))).toEqual({ muted: true });
    expect(seen).toEqual([]);
  });
});

test("a flipped bit shows in health, and loading the same table repairs it", async () => {
  const { array, board, clock } = await loaded();
  board.flipTableBit();
  expect((await clock.run(array.health())).digest).not.toBe(tableDigest(OLD, array.description));
  await clock.run(loadTable(array, OLD));
  expect(beamsOn(board.radiating())).toEqual(OLD);
});

test("mute overtakes a table in transit", async () => {
  const { array, board, clock } = await loaded();
  let staged = false;
  void array.stage(NEW).then(() => (staged = true));
  await clock.run(array.setMuted(true));
  expect([staged, beamsOn(board.radiating())]).toEqual([false, []]);
});

test("the retry of an unmute cannot undo a later mute", async () => {
  const rig = await loaded();
  rig.faults.frameLoss = 1;
  const unmuting = rig.array.setMuted(false);
  await rig.clock.advance(10);
  rig.faults.frameLoss = 0;
  await rig.clock.run(Promise.all([unmuting, rig.array.setMuted(true)]));
  expect(beamsOn(rig.board.radiating())).toEqual([]);
});

test("the watchdog mutes a board whose host goes silent, and not before", async () => {
  const { array, board, clock } = await loaded();
  await clock.run(array.setWatchdog(5000));
  await clock.advance(4900);
  expect(beamsOn(board.radiating())).toEqual(OLD);
  await clock.advance(200);
  expect(beamsOn(board.radiating())).toEqual([]);
});

test("a table that does not fit is refused before a byte is sent", async () => {
  const { array } = await loaded();
  const { bytesSent } = array.counters;
  const badCode = [{ ...NEW[0], phase: NEW[0].phase.with(6, 64) }];
  await expect(array.stage(badCode)).rejects.toThrow("beam 1: element 7 has no phase code 64");
  await expect(array.stage(Array(11).fill(NEW[0]))).rejects.toThrow("11 beams");
  expect(array.counters.bytesSent).toBe(bytesSent);
});
