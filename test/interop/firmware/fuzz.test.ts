import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ErrorCode } from "../../../protocol/rpc-error.js";
import { buildFolder, CONFIGS, execute, FIRMWARE, here, SANITIZERS } from "./build.js";

const FRAMES = 1_000_000;
const SEED = process.env.SEED ?? "1";
const CORE = join(FIRMWARE, "core");
const folder = buildFolder();

test.each(Object.keys(CONFIGS))(
  "the core of the %s board survives a million damaged frames under the sanitizers",
  async (board) => {
    const fuzz = join(folder, board);
    const sources = readdirSync(CORE)
      .filter((name) => name.endsWith(".c"))
      .map((name) => join(CORE, name));
    const flags = ["-O2", "-g", ...SANITIZERS, `-I${CORE}`, `-I${CONFIGS[board]}`];
    await execute("cc", ...flags, here("fuzz.c"), ...sources, "-o", fuzz);

    const { stdout, stderr } = await execute(fuzz, String(FRAMES), SEED);
    expect(stderr).toBe("");
    // The damage must reach every layer, or surviving it shows little.
    const { frames, latches, readings, outcomes } = JSON.parse(stdout);
    expect(frames).toBe(FRAMES);
    const { unknownMethod, badParams, internal, digestMismatch, muted } = ErrorCode;
    const errors = [unknownMethod, badParams, internal, digestMismatch, muted];
    expect(Math.min(latches, readings, ...errors.map((code) => outcomes[code]))).toBeGreaterThan(
      100,
    );
  },
);
