import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ErrorCode } from "../../../protocol/rpc-error.js";
import { codesOf } from "../../support/board.js";
import { ControllerRig, FAR, NEAR, planOf, startRig } from "../../support/controller.js";

async function savedRig() {
  const { rig, ctl } = await startRig();
  await ctl.setPlan(planOf(NEAR));
  await ctl.setRing(FAR);
  return { rig, ctl, wanted: rig.radiating };
}

const damage = (rig, name, edit) => rig.disk.files.set(name, edit(rig.disk.files.get(name)));

test.each([
  ["cut short", (text) => text.slice(0, 500)],
  ["empty", () => ""],
  ["null", () => "null"],
  ["changed in one digit", (text) => text.replace('"outerKm":24', '"outerKm":25')],
])("a file that is %s is reported, kept, and mended from its copy", async (_, edit) => {
  const { rig, wanted } = await savedRig();
  damage(rig, "state.json", edit);
  const damaged = rig.disk.files.get("state.json");
  rig.device.reboot();
  const status = await (await rig.start()).status();
  expect(status.recentEvents[0].message).toMatch(/state.json is damaged; using the last good copy/);
  expect([status.revision, rig.radiating]).toEqual([2, wanted]);
  expect(rig.disk.files.get("state.json.damaged")).toBe(damaged);
  expect(rig.disk.files.get("state.json")).toBe(rig.disk.files.get("state.copy.json"));
});

test("with both copies damaged it says so, and takes commands", async () => {
  const { rig } = await savedRig();
  for (const name of ["state.json", "state.copy.json"]) damage(rig, name, () => "?");
  const ctl = await rig.start();
  expect((await ctl.status()).problems).toEqual([expect.stringMatching(/saved plan was lost/)]);
  expect(rig.disk.files.get("state.json")).toBe("?");
  await ctl.setPlan(planOf(FAR));
  expect(rig.radiating).toHaveLength(1);
});

test("a mute that a killed controller never synced, once read, survives a power cut", async () => {
  const { rig } = await savedRig();
  const other = await startRig();
  await other.ctl.mute();
  for (const [name, text] of other.rig.disk.files) rig.disk.files.set(name, text);
  await (await rig.start()).mute();
  rig.disk.cutPower(() => 1);
  expect(await (await rig.start()).status()).toMatchObject({ muted: true });
});

test("a full disk fails a change, which never reaches the air", async () => {
  const { rig, ctl, wanted } = await savedRig();
  const [files, seen] = [new Map(rig.disk.files), []];
  rig.device.onChange(() => seen.push(rig.radiating));
  rig.disk.full = true;
  await expect(ctl.removeRing("far")).rejects.toMatchObject({ code: ErrorCode.notSaved });
  expect([seen, rig.radiating, rig.disk.files]).toEqual([[], wanted, files]);
  expect((await ctl.status()).revision).toBe(2);
});

test("on a full disk, muting is still saved and undone", async () => {
  const { rig, ctl, wanted } = await savedRig();
  rig.disk.full = true;
  await ctl.mute();
  const restarted = await rig.start();
  expect(rig.radiating).toEqual([]);
  await restarted.unmute();
  expect(rig.radiating).toEqual(wanted);
});

test("a disk that takes no write does not stop muting, which is saved when it can be", async () => {
  const { rig, ctl } = await savedRig();
  rig.disk.readOnly = true;
  await expect(ctl.mute()).rejects.toThrow(/is muted, but a restart may undo that/);
  expect(rig.radiating).toEqual([]);
  rig.disk.readOnly = false;
  await rig.clock.advance(2000);
  expect(await (await rig.start()).status()).toMatchObject({ muted: true });
});

test("on a full disk the rings still follow the platform, and status tells of the disk", async () => {
  const { rig, ctl } = await savedRig();
  rig.disk.full = true;
  await expect(ctl.setPlatform({ altitudeKm: 22 })).rejects.toThrow(
    /follow the platform all the same/,
  );
  await rig.clock.advance(2000);
  const problems = [expect.stringMatching(/ENOSPC/)];
  expect(await ctl.status()).toMatchObject({ problems, platform: { edgeErrorM: 0 } });
  rig.disk.full = false;
  await rig.clock.advance(2000);
  expect((await (await rig.start()).getTable()).altitudeKm).toBe(22);
});

test("a hung disk fails changes in time, gets no more work, and leaves the watchdog fed", async () => {
  const { rig, ctl } = await startRig({ muteAfterS: 2 });
  await ctl.setPlan(planOf(NEAR));
  let changes = 0;
  rig.device.onChange(() => changes++);
  rig.disk.stepMs = 1e9;
  await expect(ctl.setRing(FAR)).rejects.toThrow(/no answer in 10 s/);
  // The disk would take this one, if it were asked.
  rig.disk.stepMs = 1;
  await expect(ctl.setRing(FAR)).rejects.toThrow(/no answer in 10 s/);
  expect(changes).toBe(0);
});

test("state from a newer release is refused and left alone", async () => {
  const rig = new ControllerRig();
  const content = { version: 3, sequence: 1, value: {} };
  const sha256 = createHash("sha256").update(JSON.stringify(content)).digest("hex");
  rig.disk.files.set("state.json", JSON.stringify({ sha256, ...content }));
  await expect(rig.start()).rejects.toThrow(/newer ringbeam \(format 3\)/);
  expect(rig.disk.writes).toBe(0);
});

test("a folder saved in format 1 opens whole", async () => {
  const rig = new ControllerRig();
  const folder = new URL("format-1/", import.meta.url);
  for (const name of readdirSync(folder)) {
    rig.disk.files.set(name, readFileSync(new URL(name, folder), "utf8"));
  }
  const saved = JSON.parse(rig.disk.files.get("state.json")).value;
  const ctl = await rig.start();
  expect(await ctl.status()).toMatchObject({ revision: 3, mutedBy: ["operator"] });
  await ctl.unmute();
  expect(rig.radiating).toEqual(codesOf(saved.table));
  expect((await ctl.getPlan()).rings).toMatchObject([NEAR, FAR]);
  await ctl.rollback();
  expect(await ctl.getTable()).toMatchObject({ altitudeKm: 21, rings: [{ name: "near" }] });
  expect(rig.radiating[0].attenuation[31]).toBeNull();
});
