import { describe, expect, test } from "vitest";
import { tableDigest } from "../../../hal/table.js";
import { chipBench, example, radiatingBench } from "./bench.js";

const EIGHT = example("adar1000-8");
const BIAS = { biasOn: [0x39, 0x3a, 0x3b, 0x3c], biasOff: [0x85, 0x86, 0x87, 0x88] };
const ONE_BIASED = { chips: [{ select: 0, address: 1, elements: [1, 2, 3, 4], ...BIAS }] };

const holds = async (array, table) =>
  (await array.health()).digest === tableDigest(table, array.description);

function countChanges(device) {
  const counter = { changes: 0 };
  device.onChange(() => counter.changes++);
  return counter;
}

describe("loading", () => {
  test.each([
    ["8 elements out of order", EIGHT],
    ["200 elements on 4 bridges", example("adar1000-200")],
    ["three beams together", { elements: 6, beams: 3 }],
    ["receive", { ...EIGHT, direction: "rx" }],
    ["a rising state that delays", { ...EIGHT, phaseSign: "delay" }],
    ["no block writes", { ...EIGHT, blockWrites: false }],
    ["reads that give the working registers", { elements: 20, readsReturn: "working" }],
    ["another switch setting", { ...EIGHT, switchControl: 0x44 }],
    [
      "unused channels and no chip 0",
      { chips: [{ select: 2, address: 3, elements: [null, 2, null, 1] }] },
    ],
  ])("%s", async (_, file) => {
    const { array, device, live, table } = await radiatingBench(file);
    expect(device.radiating()).toEqual(live);
    await array.stage(table(2));
    expect(device.radiating()).toEqual(live);
    expect(await array.readBack()).toEqual(live);
    expect(await holds(array, live)).toBe(true);
    expect(await array.commit()).toEqual({ muted: false });
    expect(device.radiating()).toEqual(table(2));
    expect(await array.readBack()).toEqual(table(2));
    expect(await holds(array, table(2))).toBe(true);
    expect(array.counters).toMatchObject({ retries: 0, damaged: 0, resyncs: 0 });
  });

  test("four different weights on one chip land on their own registers", async () => {
    const bench = chipBench({ chips: [{ select: 0, address: 2, elements: [3, 1, 4, 2] }] });
    await bench.load(await bench.connect(), [
      { phase: [16, 64, 0, 32], attenuation: [15, null, 0, 31] },
    ]);
    const { working, registers } = bench.device.chips[0];
    expect([...working.subarray(0x1c, 0x28)]).toEqual([
      0xff, 0xf0, 0xe0, 0x00, 0x3f, 0x20, 0x36, 0x35, 0x21, 0x3d, 0x1f, 0x20,
    ]);
    expect(registers[0x2f]).toBe(0b0111_0111);
    expect(bench.writes).toEqual(
      expect.arrayContaining(["40 1C FF F0 E0", "40 1F 00 3F 20 36 35 21 3D 1F 20", "08 28 02"]),
    );
  });

  test("each beam's chips hold that beam's codes", async () => {
    const bench = chipBench({ elements: 2, beams: 3 });
    const beam = (phase) => ({ phase: [phase, phase], attenuation: [0, 0] });
    await bench.load(await bench.connect(), [beam(16), beam(32), beam(96)]);
    expect(bench.device.chips.map(({ working }) => [working[0x20], working[0x21]])).toEqual([
      [0x36, 0x35],
      [0x21, 0x3d],
      [0x01, 0x1d],
    ]);
  });

  test("a beam that is left out goes off, and only its chips are written", async () => {
    const { array, device, live, load, writes } = await radiatingBench({ elements: 4, beams: 2 });
    await load(array, [live[0]]);
    expect(device.radiating()).toEqual([live[0], null]);
    expect(writes.filter((frame) => /^.0 1C/.test(frame))).toEqual(["20 1C 00 00 00"]);
  });

  test.each([
    [
      "tx",
      [
        "08 00 81",
        "04 01 02",
        "04 00 55",
        "00 38 60",
        "00 36 2D",
        "00 37 06",
        "00 31 42",
        "00 2F 7F",
      ],
    ],
    [
      "rx",
      [
        "08 00 81",
        "04 01 02",
        "04 00 55",
        "00 38 60",
        "00 34 08",
        "00 35 55",
        "00 31 20",
        "00 2E 7F",
      ],
    ],
  ])("the start-up for %s, with no amplifier bias guessed", async (direction, frames) => {
    const bench = chipBench({ elements: 4, direction });
    await bench.load(await bench.connect(), [{ phase: [0, 0, 0, 0], attenuation: [0, 0, 0, 0] }]);
    expect(bench.writes.filter((frame) => frames.includes(frame))).toEqual(frames);
    expect(bench.writes.filter((frame) => /^.. (29|2[A-D]|4[6-9A])/.test(frame))).toEqual([]);
  });

  test("amplifier bias is in place before anything is enabled, also after a power cycle", async () => {
    const bench = chipBench(ONE_BIASED);
    const { registers } = bench.device.chips[0];
    const biasWhileOn = new Set();
    bench.device.onChange(() => {
      if (registers[0x2f] || registers[0x31])
        biasWhileOn.add(
          [...registers.subarray(0x29, 0x2d), ...registers.subarray(0x46, 0x4a)].join(),
        );
    });
    const array = await bench.connect();
    await bench.load(array, bench.table(1));
    bench.device.chips[0].powerCycle();
    await array.setMuted(false);
    await bench.load(array, bench.table(1));
    expect([...biasWhileOn]).toEqual([[...BIAS.biasOn, ...BIAS.biasOff].join()]);
  });

  test("says what it cannot do", async () => {
    const { array } = await radiatingBench({ elements: 17 });
    expect(array.description).toMatchObject({ simultaneousCommit: false, watchdog: false });
    await expect(array.setWatchdog(1000)).rejects.toMatchObject({ kind: "refused" });
    expect((await chipBench({ elements: 16 }).connect()).description.simultaneousCommit).toBe(true);
  });
});

describe("connecting again", () => {
  test("leaves radiating chips alone, and knows their table", async () => {
    const bench = await radiatingBench({ elements: 20 });
    const counter = countChanges(bench.device);
    await bench.array.close();
    const array = await bench.connect();
    expect(await array.readBack()).toEqual(bench.live);
    expect(await holds(array, bench.live)).toBe(true);
    expect(await bench.load(array, bench.live)).toEqual({ muted: false });
    expect(counter.changes).toBe(0);
  });

  test("keeps a mute, and the table under it, though a chip lost its power", async () => {
    const bench = await radiatingBench(EIGHT);
    await bench.array.setMuted(true);
    expect(await (await bench.connect()).readBack()).toEqual(bench.live);
    bench.device.chips[0].powerCycle();
    const array = await bench.connect();
    expect(await bench.load(array, bench.table(2))).toEqual({ muted: true });
    expect(bench.device.radiating()).toEqual([null]);
    await array.setMuted(false);
    expect(bench.device.radiating()).toEqual(bench.table(2));
  });

  test("does not take what was staged for what is live", async () => {
    const bench = await radiatingBench(EIGHT);
    await bench.array.stage(bench.table(2));
    const array = await bench.connect();
    expect(await holds(array, bench.table(2))).toBe(false);
    await expect(array.readBack()).rejects.toThrow(/address 0: .* not known/);
    expect(bench.device.radiating()).toEqual(bench.live);
    await bench.load(array, bench.live);
    expect(await holds(array, bench.live)).toBe(true);
  });
});

describe("health", () => {
  test.each([0, 1, 4])(
    "chip %i is power-cycled, noticed, and repaired without the others",
    async (index) => {
      const { array, device, live, load, writes } = await radiatingBench({ elements: 20 });
      const before = await array.health();
      device.chips[index].powerCycle();
      const after = await array.health();
      expect(after.bootId).not.toBe(before.bootId);
      expect(after.digest).not.toBe(before.digest);
      await load(array, live);
      expect(device.radiating()).toEqual(live);
      expect(await array.health()).toEqual({ ...before, bootId: after.bootId });
      expect(writes.filter((frame) => /^.. (00 81|1C)/.test(frame))).toHaveLength(1);
    },
  );

  test("a power cycle between stage and commit is repaired by the commit", async () => {
    const { array, device, table } = await radiatingBench(EIGHT);
    await array.stage(table(2));
    device.reboot();
    await array.commit();
    expect(device.radiating()).toEqual(table(2));
  });

  test("every flipped bit of every register in use shows, and is repaired", async () => {
    const { array, device, live, load } = await radiatingBench(ONE_BIASED);
    const [chip] = device.chips;
    const sound = [...chip.registers];
    const weights = Array.from({ length: 12 }, (_, n) => 0x1c + n);
    for (const register of [
      ...weights,
      0x0a,
      0x29,
      0x2c,
      0x2e,
      0x2f,
      0x31,
      0x36,
      0x37,
      0x38,
      0x46,
      0x49,
      0x400,
      0x401,
    ]) {
      for (let bit = 0; bit < 8; bit++) {
        chip.flipBit(register, bit);
        expect(await holds(array, live), `bit ${bit} of ${register}`).toBe(false);
        await load(array, live);
        expect(chip.registers[register]).toBe(sound[register]);
        expect(device.radiating()).toEqual(live);
      }
    }
  });

  test("an upset in a working register, which no read shows, is undone", async () => {
    const { array, device, live } = await radiatingBench(EIGHT);
    device.chips[1].working[0x24] ^= 0x20;
    expect(device.radiating()).not.toEqual(live);
    await array.health();
    expect(device.radiating()).toEqual(live);
  });

  test("an enable bit that flips on ends the claim to be muted", async () => {
    const { array, device } = await radiatingBench(EIGHT);
    await array.setMuted(true);
    expect((await array.health()).muted).toBe(true);
    device.chips[1].flipBit(0x2f, 6);
    expect((await array.health()).muted).toBe(false);
  });

  test("gives the hottest chip, at 0.8 codes a degree, once the offset is known", async () => {
    const { array, device } = await radiatingBench({ ...EIGHT, temperatureOffsetC: -150 });
    device.chips[0].temperatureCode = 140;
    device.chips[1].temperatureCode = 160;
    expect((await array.health()).temperatureC).toBe(25);
    expect((await array.health()).temperatureC).toBe(50);
    expect((await (await radiatingBench(EIGHT)).array.health()).temperatureC).toBeNull();
  });
});

describe("muting", () => {
  test("overtakes a load at any point, and holds", async () => {
    for (let afterWrites = 0, overtook = true; overtook; afterWrites++) {
      const bench = await radiatingBench(EIGHT);
      let muting;
      let silentSince = false;
      let leaked = false;
      bench.device.onChange(() => (leaked ||= silentSince && bench.device.drives(0).length > 0));
      bench.outward = (bytes) => {
        if (bench.writes.length > afterWrites)
          muting ??= bench.array.setMuted(true).then(() => (silentSince = true));
        return bytes;
      };
      await bench.load(bench.array, bench.table(2));
      overtook = muting !== undefined;
      await (muting ?? bench.array.setMuted(true));
      expect({ leaked, radiating: bench.device.radiating() }).toEqual({
        leaked: false,
        radiating: [null],
      });
      expect(await holds(bench.array, bench.table(2))).toBe(true);
    }
  });

  test("silences the rest when one chip is gone, and names that one", async () => {
    const { array, device, clock } = await radiatingBench({ elements: 80 });
    device.chips[0].present = false;
    await expect(clock.run(array.setMuted(true))).rejects.toThrow("port 0, select 0, address 0");
    expect(device.radiating()).toEqual([null]);
  });
});

describe("faults are named", () => {
  test.each([0x00, 0xff])("a scratchpad that reads %i whatever is written", async (idleByte) => {
    const bench = chipBench(example("adar1000-200"), { idleByte });
    bench.device.chips[22].present = false;
    await expect(bench.connect()).rejects.toThrow(
      "port 1, select 1, address 2: the chip on bridge1 does not answer",
    );
    const reasons = [];
    for (const line of bench.hostLines)
      line.listen({ onData() {}, onClose: (why) => reasons.push(why) });
    expect(reasons).toHaveLength(4);
  });

  test("a chip that goes before the commit: no bridge latches", async () => {
    const { array, device, live, table, clock } = await radiatingBench({ elements: 80 });
    await array.stage(table(2));
    device.chips[19].present = false;
    await expect(clock.run(array.commit())).rejects.toMatchObject({
      message: expect.stringContaining("port 1, select 0, address 3"),
      mayHaveApplied: false,
    });
    device.chips[19].present = true;
    expect(device.radiating()).toEqual(live);
  });

  test.each([1, 4])("a select that a bridge with %i lacks", async (selects) => {
    const bench = chipBench(
      { chips: [{ select: selects, address: 0, elements: [1, 2] }] },
      { firmware: { selects } },
    );
    await expect(bench.connect()).rejects.toMatchObject({
      kind: "refused",
      message: expect.stringContaining(`port 0: bridge0: the bridge has no select ${selects}`),
    });
  });

  test("a bridge that stops in mid-reply; the driver works again when it does", async () => {
    const bench = await radiatingBench(EIGHT);
    await bench.array.stage(bench.table(2));
    let bytesLeft = 20;
    bench.inward = (bytes) =>
      bytes.subarray(0, Math.max(0, (bytesLeft -= bytes.length) + bytes.length));
    await expect(bench.clock.run(bench.array.commit())).rejects.toMatchObject({
      kind: "timeout",
      mayHaveApplied: false,
      message: expect.stringMatching(
        /^port 0, select 0, address 0: bridge0: the bridge stopped after \d+ of \d+/,
      ),
    });
    expect(bench.device.radiating()).toEqual(bench.live);
    bench.inward = (bytes) => bytes;
    await bench.clock.run(bench.array.commit());
    expect(bench.device.radiating()).toEqual(bench.table(2));
  });

  test.each([{ readsReturn: "working" }, { blockWrites: false }])(
    "chips with %o, against the array file: nothing is latched",
    async (silicon) => {
      const bench = chipBench(EIGHT, { silicon });
      const array = await bench.connect();
      await expect(bench.load(array, bench.table(1))).rejects.toThrow(
        /check readsReturn and blockWrites/,
      );
      expect(bench.device.radiating()).toEqual([null]);
    },
  );
});
