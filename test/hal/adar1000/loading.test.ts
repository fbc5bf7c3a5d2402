import { expect, test } from "vitest";
import { BIAS, chipBench, EIGHT, example, holds, ONE_BIASED, radiatingBench } from "./bench.js";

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

test.each([
  ["a Pico's, with one select and no stated limits", { selects: 1, longestTransfer: Infinity }],
  ["one with a 16-byte buffer", { receiveBuffer: 16 }],
  ["one with transfers of 3 bytes", { longestTransfer: 3 }],
])("the bridge's firmware is %s", async (_, firmware) => {
  const bench = chipBench(EIGHT, { firmware });
  let longestBurst = 0;
  const array = await bench.connect();
  await array.health();
  bench.outward = (bytes) => {
    longestBurst = Math.max(longestBurst, bytes.length);
    return bytes;
  };
  await bench.load(array, bench.table(1));
  expect(bench.device.radiating()).toEqual(bench.table(1));
  expect(longestBurst).toBeLessThanOrEqual(firmware.receiveBuffer ?? 0xffff);
  expect(array.counters.retries).toBe(0);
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
      "00 00 81",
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
      "00 00 81",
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
  expect(bench.writes.filter((frame) => /^.. (29|2[A-D]|30|4[6-9A])/.test(frame))).toEqual([]);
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

test("the amplifiers have their off bias while muted, and their on bias otherwise", async () => {
  const { array, device, table, load } = await radiatingBench(ONE_BIASED);
  const [chip] = device.chips;
  expect([chip.registers[0x30], chip.amplifierBias]).toEqual([0x40, BIAS.biasOn]);
  await array.setMuted(true);
  expect(chip.amplifierBias).toEqual(BIAS.biasOff);
  await load(array, table(2));
  expect(chip.amplifierBias).toEqual(BIAS.biasOff);
  expect(await holds(array, table(2))).toBe(true);
  await array.setMuted(false);
  expect([chip.amplifierBias, device.radiating()]).toEqual([BIAS.biasOn, table(2)]);
});

test("the amplifiers of a receiving array have their off bias", async () => {
  const { device } = await radiatingBench({ ...ONE_BIASED, direction: "rx" });
  expect(device.chips[0].amplifierBias).toEqual(BIAS.biasOff);
});

test("the T/R switch driver, once asked for, stays on through a mute", async () => {
  const { array, device } = await radiatingBench({ ...ONE_BIASED, switchControl: 0x52 });
  expect(device.chips[0].registers[0x31]).toBe(0x52);
  await array.setMuted(true);
  expect(device.chips[0].registers[0x31]).toBe(0x10);
});

test("says what it cannot do", async () => {
  const { array } = await radiatingBench({ elements: 17 });
  expect(array.description).toMatchObject({ simultaneousCommit: false, watchdog: false });
  await expect(array.setWatchdog(1000)).rejects.toMatchObject({ kind: "refused" });
  expect((await chipBench({ elements: 16 }).connect()).description.simultaneousCommit).toBe(true);
});
