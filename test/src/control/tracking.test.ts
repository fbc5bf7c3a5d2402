import { expect, test } from "vitest";
import { FAR, NEAR, planOf, startRig } from "../../support/controller.js";

const tan = (deg) => Math.tan((deg * Math.PI) / 180);

async function flyingRig(options, plan = planOf(NEAR, FAR)) {
  const { rig, ctl } = await startRig(options);
  await ctl.setPlan(plan);
  rig.events.length = 0;
  return { rig, ctl };
}

test.each([50, 200])(
  "through a climb and a descent, edges stay within %i m",
  async (toleranceM) => {
    const { rig, ctl } = await flyingRig({ toleranceM });
    const writesBefore = rig.disk.writes;
    for (let step = 0; step <= 400; step++) {
      const altitudeKm = 21 - Math.cos((2 * Math.PI * step) / 400);
      await ctl.setPlatform({ altitudeKm });
      const { rings } = await ctl.getTable();
      expect(1000 * Math.abs(altitudeKm * tan(rings[1].outerDeg) - 24)).toBeLessThan(toleranceM);
    }
    // The outer edge moves 24/21 m for each metre of the 4 km flown.
    const leastPushes = (4000 * 24) / 21 / toleranceM;
    // 30% of the tolerance is kept for rounding.
    const pushes = rig.eventNames.filter((name) => name === "tracked").length;
    expect(pushes).toBeLessThan(leastPushes / 0.68);
    expect(rig.disk.writes - writesBefore).toBe(2 * pushes);
    expect((await ctl.status()).revision).toBe(1);
  },
);

test("rings fixed in angle cost no push or write, and status says where they now lie", async () => {
  const { rig, ctl } = await flyingRig({}, planOf({ innerDeg: 30, outerDeg: 45 }));
  const writesBefore = rig.disk.writes;
  await ctl.setPlatform({ altitudeKm: 24 });
  expect([rig.events, rig.disk.writes]).toEqual([[], writesBefore]);
  expect((await ctl.status()).rings[0].outerKm).toBeCloseTo(24, 6);
});

test("rings that can no longer be formed keep the last table, with one event", async () => {
  const { rig, ctl } = await flyingRig();
  const before = rig.radiating;
  for (const altitudeKm of [200, 201]) {
    expect((await ctl.setPlatform({ altitudeKm })).warnings[0]).toMatch(/last good table stays/);
    await rig.clock.advance(5000);
  }
  expect([rig.radiating, rig.eventNames]).toEqual([before, ["cannotFollow"]]);
  await ctl.setPlatform({ altitudeKm: 21 });
  expect([(await ctl.status()).problems, (await ctl.getTable()).altitudeKm]).toEqual([[], 21]);
});

test("an altitude reported while the array is away is followed when it is back", async () => {
  const { rig, ctl } = await flyingRig();
  await rig.unplug();
  await expect(ctl.setPlatform({ altitudeKm: 22 })).rejects.toThrow(/no such device|closed/);
  rig.plugged = true;
  await rig.clock.advance(3000);
  expect((await ctl.getTable()).altitudeKm).toBe(22);
});

test("tilt is reported for each ring, warned of, and muted until it is well back", async () => {
  const plan = planOf({ centerDeg: 45, tauDeg: 15 });
  const { rig, ctl } = await flyingRig({ tiltWarnDeg: 2, tiltMuteDeg: 5 }, plan);
  await ctl.setPlatform({ pitchDeg: 0, rollDeg: -1 });
  expect((await ctl.status()).rings[0].tiltShiftM).toBeCloseTo(20_000 * (tan(46) - 1), 3);
  const beamsAt = async (rollDeg) => (await ctl.setPlatform({ rollDeg }), rig.radiating.length);
  expect([await beamsAt(3), await beamsAt(6), await beamsAt(4.8)]).toEqual([1, 0, 0]);
  expect(await ctl.unmute()).toEqual({ muted: true });
  expect(await beamsAt(4)).toBe(1);
  expect(rig.eventNames).toEqual(["tiltWarning", "tiltMuted", "tiltCleared"]);
});

test("after a restart, a report of pitch alone does not lift a muting for roll", async () => {
  const { rig, ctl } = await flyingRig({ tiltMuteDeg: 5 });
  await ctl.setPlatform({ pitchDeg: 0, rollDeg: 20 });
  const restarted = await rig.start();
  await restarted.setPlatform({ pitchDeg: 0.5 });
  expect(rig.radiating).toEqual([]);
  await restarted.setPlatform({ rollDeg: 1 });
  expect(rig.radiating).toHaveLength(2);
});

test("a flood of reports shares one place in the queue, and leaves room for mute", async () => {
  const { rig, ctl } = await flyingRig();
  const reports = Array.from({ length: 300 }, () => rig.client.setPlatform({ altitudeKm: 21 }));
  const [muting] = await rig.clock.run(Promise.allSettled([rig.client.mute(), ...reports]));
  expect([muting.value, rig.eventNames]).toEqual([{ muted: true }, ["muted", "tracked"]]);
  expect((await ctl.status()).queued).toBe(0);
});

test("levelling out does not undo an operator's mute", async () => {
  const { rig, ctl } = await flyingRig({ tiltMuteDeg: 5 });
  await ctl.setPlatform({ pitchDeg: 9 });
  await ctl.mute();
  await ctl.setPlatform({ pitchDeg: 0 });
  expect([rig.radiating, (await ctl.status()).mutedBy]).toEqual([[], ["operator"]]);
});

test("a report goes stale in time, and at a restart", async () => {
  const { rig, ctl } = await flyingRig({ staleAfterS: 10 });
  const isStale = async (client) => (await client.status()).platform.stale;
  await ctl.setPlatform({ altitudeKm: 21 });
  expect(await isStale(ctl)).toBe(false);
  await rig.clock.advance(12_000);
  expect([await isStale(ctl), rig.eventNames.at(-1)]).toEqual([true, "platformStale"]);
  expect(await isStale(await rig.start())).toBe(true);
});
