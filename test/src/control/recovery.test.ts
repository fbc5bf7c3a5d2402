import { describe, expect, test } from "vitest";
import { ErrorCode } from "../../../protocol/rpc-error.js";
import { codesOf } from "../../support/board.js";
import { ControllerRig, FAR, NEAR, planOf, startRig } from "../../support/controller.js";

async function radiatingRig(options, plan = planOf(NEAR, FAR)) {
  const { rig, ctl } = await startRig(options);
  await ctl.setPlan(plan);
  rig.events.length = 0;
  return { rig, ctl, wanted: codesOf(await ctl.getTable()) };
}

test.each([
  ["arrayRestarted", (board) => board.reboot(2000)],
  ["tableDrifted", (board) => board.flipTableBit()],
])("%s is noticed and repaired unasked", async (event, upset) => {
  const { rig, wanted } = await radiatingRig();
  upset(rig.device);
  expect(rig.radiating).not.toEqual(wanted);
  await rig.clock.advance(4000);
  expect(rig.radiating).toEqual(wanted);
  expect(rig.eventNames).toEqual([event]);
});

test("an array unplugged while idle is missed by the heartbeat, and restored when it is back", async () => {
  const { rig, ctl, wanted } = await radiatingRig();
  await rig.unplug();
  rig.device.reboot();
  await rig.clock.advance(3000);
  expect(await ctl.status()).toMatchObject({ array: null, problems: ["array: no such device"] });
  await expect(ctl.removeRing("far")).rejects.toMatchObject({ code: ErrorCode.arrayUnavailable });
  rig.plugged = true;
  await rig.clock.advance(2000);
  expect(rig.radiating).toEqual(wanted);
  expect(rig.eventNames).toEqual(["linkDown", "arrayRestarted", "linkUp"]);
});

test("with no array it starts, answers, previews, and keeps a mute for when one comes", async () => {
  const rig = new ControllerRig();
  rig.plugged = false;
  const ctl = await rig.start();
  expect(await ctl.status()).toMatchObject({ state: "down", revision: 0 });
  expect((await ctl.preview(planOf(NEAR))).rings).toHaveLength(1);
  await expect(ctl.mute()).rejects.toThrow(/muted as soon as it answers/);
  rig.plugged = true;
  await ctl.setPlan(planOf(NEAR));
  expect(rig.radiating).toEqual([]);
});

test("a controller that restarts leaves a right table on the air, untouched", async () => {
  const { rig, wanted } = await radiatingRig();
  let changes = 0;
  rig.device.onChange(() => changes++);
  await rig.start();
  expect([rig.radiating, changes]).toEqual([wanted, 0]);
});

test.each([
  [undefined, 2],
  [5, 0],
])("with muteAfterS %s, a board left alone radiates %i beams", async (muteAfterS, beams) => {
  const { rig, wanted } = await radiatingRig({ muteAfterS });
  await rig.clock.advance(20_000);
  expect(rig.radiating).toEqual(wanted);
  rig.crash();
  await rig.clock.advance(5100);
  expect(rig.radiating).toHaveLength(beams);
  await rig.start();
  expect(rig.radiating).toEqual(wanted);
});

test("a board whose watchdog ran out is unmuted, with an event", async () => {
  const { rig, wanted } = await radiatingRig({ muteAfterS: 1 });
  rig.faults.frameLoss = 1;
  await rig.clock.advance(1500);
  rig.faults.frameLoss = 0;
  await rig.clock.advance(2000);
  expect([rig.radiating, rig.eventNames]).toEqual([wanted, ["watchdogMuted"]]);
});

test("a dead element that health reports is designed around unasked", async () => {
  const { rig, ctl } = await radiatingRig({}, { rings: [NEAR, FAR] });
  expect(rig.radiating[0].attenuation[31]).not.toBeNull();
  rig.device.deadElements = [32];
  await rig.clock.advance(3000);
  expect(rig.radiating.map((beam) => beam.attenuation[31])).toEqual([null, null]);
  expect(rig.eventNames).toEqual(["resynthesized"]);
  expect(await ctl.status()).toMatchObject({ revision: 1, array: { deadElements: [32] } });
});

test("another kind of board gets a table made for it", async () => {
  const { rig, ctl } = await radiatingRig();
  await rig.unplug();
  rig.install({ ...rig.file, phaseBits: 4 });
  rig.plugged = true;
  await rig.clock.advance(5000);
  const table = await ctl.getTable();
  expect([table.array.phaseBits, rig.radiating]).toEqual([4, codesOf(table)]);
});

describe("ADAR1000 chips", () => {
  const chips = [0, 1, 2, 3, 4, 5].map((n) => ({
    select: n >> 2,
    address: n % 4,
    elements: [1, 2, 3, 4].map((channel) => 4 * n + channel),
  }));
  const array = { driver: "adar1000", direction: "tx", elements: 24, beams: 1, chips };
  const wide = (innerDeg) => planOf({ innerDeg, outerDeg: innerDeg + 25 });

  test("one that is power-cycled is set up again, and reported only once", async () => {
    const { rig, wanted } = await radiatingRig({ array }, wide(20));
    rig.device.chips[2].powerCycle();
    expect(rig.radiating).not.toEqual(wanted);
    await rig.clock.advance(5000);
    expect(rig.radiating).toEqual(wanted);
    await rig.unplug();
    rig.plugged = true;
    await rig.clock.advance(5000);
    expect(rig.eventNames).toEqual(["arrayRestarted", "linkDown", "linkUp"]);
  });

  test.each([
    [false, true],
    [true, false],
  ])(
    "with muteDuringChange %s, a mixed table on the air is %s",
    async (muteDuringChange, mixed) => {
      const { rig, ctl, wanted } = await radiatingRig({ array, muteDuringChange }, wide(20));
      const seen = [];
      rig.device.onChange(() => seen.push(...rig.radiating));
      await ctl.setPlan(wide(35));
      const either = [wanted[0], rig.radiating[0]];
      const fits = (beam) => (table) =>
        beam.attenuation.every((code, n) => code === null || beam.phase[n] === table.phase[n]);
      expect(seen.some((beam) => !either.some(fits(beam)))).toBe(mixed);
      expect((await ctl.status()).array.simultaneousCommit).toBe(false);
    },
  );
});
