import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { connectController, synthesize } from "../../src/index.js";
import { codesOf } from "../support/board.js";
import { ringbeam, ringbeamJson, scratch, started } from "../support/cli.js";
import { FAR, NEAR, planOf } from "../support/controller.js";

test("an analyser's files become a calibration, which the controller keeps over its jobs", async () => {
  const { path, file } = scratch();
  // Seven bits, so that the codes go past those of the default array.
  const array = { elements: 48, beams: 2, phaseBits: 7, frequencyMHz: 2140 };
  const arrayFlag = ["--array", file("array.json", array)];
  const measured = (name, gainDb, phaseDeg) =>
    file(name, `# MHz S DB R 50\n2140 -20 0 ${gainDb} ${phaseDeg} -60 0 -20 0\n`);
  const paths = Array.from({ length: 48 }, (_, n) => ({
    element: n + 1,
    gainDb: -3,
    phaseDeg: 3 * n,
  }));
  const codes = Array.from({ length: 128 }, (_, k) => ({
    phaseCode: k,
    gainDb: 0,
    phaseDeg: k % 7,
  }));
  for (const { element, gainDb, phaseDeg } of paths) measured(`ch${element}.s2p`, gainDb, phaseDeg);
  for (const { phaseCode, phaseDeg } of codes) {
    measured(`ps${phaseCode}.s2p`, -3, (360 * phaseCode) / 128 + phaseDeg);
  }

  const patterns = ["ch{element}.s2p", "ps{phase_code}.s2p"].flatMap((name) => [
    "--measured",
    path(name),
  ]);
  const out = path("calibration.csv");
  const summary = await ringbeamJson("calibrate", ...patterns, ...arrayFlag, "--out", out);
  expect(summary).toMatchObject({ rows: 176, files: 176, warnings: [] });
  expect(readFileSync(out, "utf8")).toMatch(/\n,,127,,0,1\n1,,,,-3,0\n2,,,,-3,3\n/);

  await started("serve", "--sim", ...arrayFlag, "--listen", path("ctl"), "--state", path("state"));
  expect(await ringbeam("ctl", "--connect", path("ctl"), "setCalibration", out)).toMatchObject({
    code: 0,
  });
  const client = await connectController(path("ctl"));
  onTestFinished(() => client.close());
  const expectTable = async (calibration, ...rings) =>
    expect(codesOf(await client.getTable())).toEqual(
      codesOf(synthesize(planOf(...rings), { array, calibration })),
    );
  await client.setPlan(planOf(NEAR));
  await client.setRing(FAR);
  await expectTable([...codes, ...paths], NEAR, FAR);
  await client.setCalibration(paths);
  await expectTable(paths, NEAR, FAR);
});
