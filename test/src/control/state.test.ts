import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ErrorCode } from "../../../protocol/rpc-error.js";
import { codesOf, ControllerRig, FAR, NEAR, planOf, startRig } from "../../support/controller.js";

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
  expect((await ctl.status()).recentEvents[0].message).toMatch(/no good copy/);
  await ctl.setPlan(planOf(FAR));
  expect(rig.radiating).toHaveLength(1);
});

test("muting that cannot be read counts as muted", async () => {
  const { rig } = await savedRig();
  rig.disk.files.set("mute.json", "?");
  expect(await (await rig.start()).status()).toMatchObject({ muted: true });
  expect(rig.radiating).toEqual([]);
});

test("a mute that comes while the muting file is being mended is saved", async () => {
  const { rig, ctl } = await savedRig();
  await ctl.mute();
  await ctl.unmute();
  rig.disk.files.delete("mute.copy.json");
  rig.crash();
  await rig.clock.run(rig.boot());
  await rig.clock.run(rig.connect().then((client) => client.mute()));
  expect(await (await rig.start()).status()).toMatchObject({ muted: true });
});

test("a change that a killed controller never synced, once read, survives a power cut", async () => {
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

test("a full disk does not stand in the way of muting, which is saved when it can be", async () => {
  const { rig, ctl } = await savedRig();
  rig.disk.full = true;
  await expect(ctl.mute()).rejects.toThrow(/is muted, but a restart may undo that/);
  expect(rig.radiating).toEqual([]);
  rig.disk.full = false;
  await rig.clock.advance(2000);
  expect(await (await rig.start()).status()).toMatchObject({ muted: true });
});

test("state from a newer release is refused and left alone", async () => {
  const rig = new ControllerRig();
  const content = { version: 2, sequence: 1, value: {} };
  const sha256 = createHash("sha256").update(JSON.stringify(content)).digest("hex");
  rig.disk.files.set("state.json", JSON.stringify({ sha256, ...content }));
  await expect(rig.start()).rejects.toThrow(/newer ringbeam \(format 2\)/);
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
