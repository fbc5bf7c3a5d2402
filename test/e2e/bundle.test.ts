import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { synthesize } from "../../src/index.js";
import { MAIN, scratch } from "../support/cli.js";

const PLAN = { rings: [{ centerDeg: 39, tauDeg: 5 }] };

test.each([
  ["with its cached bytecode", []],
  ["where V8 refuses the cache", ["--no-turbo-inlining"]],
])("the bundled synth gives the library's table, %s", async (_, flags) => {
  expect(readFileSync(MAIN, "utf8"), "run npm run build first").toContain("requireChunk");
  const args = [...flags, MAIN, "synth", scratch().file("plan.json", PLAN), "--json"];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  expect(JSON.parse(stdout)).toEqual(JSON.parse(JSON.stringify(synthesize(PLAN))));
});
