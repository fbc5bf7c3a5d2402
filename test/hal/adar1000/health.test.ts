import { expect, test } from "vitest";
import { EIGHT, holds, ONE_BIASED, radiatingBench } from "./bench.js";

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
