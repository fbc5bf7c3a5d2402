import { expect, test } from "vitest";
import { EIGHT, holds, radiatingBench } from "./bench.js";

test("a new connection leaves radiating chips alone, and knows their table", async () => {
  const bench = await radiatingBench({ elements: 20 });
  let changes = 0;
  bench.device.onChange(() => changes++);
  await bench.array.close();
  const array = await bench.connect();
  expect(await array.readBack()).toEqual(bench.live);
  expect(await holds(array, bench.live)).toBe(true);
  expect(await bench.load(array, bench.live)).toEqual({ muted: false });
  expect(changes).toBe(0);
});

test("it keeps a mute, and the table under it, though a chip lost its power", async () => {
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

test("it does not take what was staged for what is live", async () => {
  const bench = await radiatingBench(EIGHT);
  await bench.array.stage(bench.table(2));
  const array = await bench.connect();
  expect(await holds(array, bench.table(2))).toBe(false);
  await expect(array.readBack()).rejects.toThrow(/address 0: .* not known/);
  expect(bench.device.radiating()).toEqual(bench.live);
  await bench.load(array, bench.live);
  expect(await holds(array, bench.live)).toBe(true);
});

test("it knows the table of chips that the first release marked one by one", async () => {
  const bench = await radiatingBench(EIGHT);
  for (const { registers } of bench.device.chips) {
    const sum = registers
      .subarray(0x1c, 0x28)
      .reduce((total, byte, n) => total + (n + 1) * byte, 0);
    registers[0x0a] = 1 + (sum % 251);
  }
  expect(await (await bench.connect()).readBack()).toEqual(bench.live);
});
