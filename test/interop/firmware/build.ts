import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll } from "vitest";
import { example } from "../../support/cli.js";

export const FIRMWARE = example("firmware");
export const here = (name) => fileURLToPath(new URL(name, import.meta.url));

/** The folders that hold a config.h for the host port. */
export const CONFIGS = { usual: join(FIRMWARE, "host"), odd: here("odd-board") };
/** Without bounds-strict, an array that ends a struct is not checked. */
export const SANITIZERS = [
  "-fsanitize=address,undefined,bounds-strict",
  "-fno-sanitize-recover=all",
];

export async function execute(program, ...args) {
  try {
    return await promisify(execFile)(program, args, { timeout: 110_000 });
  } catch (error) {
    if (error.code !== "ENOENT") throw error;
    throw new Error(`${program} is not installed; .ci/run names its package`, { cause: error });
  }
}

/** A folder that goes when the file's tests end. */
export function buildFolder() {
  const folder = mkdtempSync(join(tmpdir(), "ringbeam-firmware-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const make = (...args) => execute("make", "-C", FIRMWARE, ...args);
