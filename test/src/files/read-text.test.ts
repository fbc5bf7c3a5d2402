import { execFileSync } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { readText } from "../../../src/files/text/read-text.js";
import { InputError } from "../../../src/input/input-error.js";
import { folder, saved } from "./saved-forms.js";

const read = (path) => readText(path, 1, (text) => text);

afterEach(() => vi.useRealTimers());

test.each([
  ["a missing file", join(folder, "none"), "no such file"],
  ["a folder", folder, "is a folder"],
  ["a large file", saved("#".repeat(2 ** 20 + 1)), "is larger than the limit of 1 MiB"],
  ["a workbook", saved("PK\x03\x04..."), "is a workbook"],
  ["a picture", saved(Buffer.from("89504e470d0a1a0a0000000d", "hex")), "is not text"],
])("refuses %s by its path", async (_, path, cause) => {
  await expect(read(path)).rejects.toThrow(`${path}: ${cause}`);
  await expect(read(path)).rejects.toBeInstanceOf(InputError);
});

describe.runIf(process.platform === "linux")("streams", () => {
  const pipe = (name) => {
    execFileSync("mkfifo", [join(folder, name)]);
    return join(folder, name);
  };

  test("an endless device ends at the limit", async () => {
    await expect(read("/dev/zero")).rejects.toThrow("larger than the limit");
  });

  test("a pipe is read once its writer comes", async () => {
    const path = pipe("late");
    const [text] = await Promise.all([read(path), writeFile(path, "beams: 2\r\n")]);
    expect(text).toBe("beams: 2\n");
  });

  test("a silent pipe is given up", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const outcome = read(pipe("silent")).catch((error) => error.message);
    while (vi.getTimerCount() === 0) await new Promise(setImmediate);
    vi.runAllTimers();
    expect(await outcome).toContain("did not end within 120 s");
  });
});
