import { execFile } from "node:child_process";
import { delimiter } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { SimulatedBridge } from "../../sim/serprog/bridge.js";
import { listenForLines } from "../support/tcp.js";

const READ_JEDEC_ID = 0x9f;
const W25Q128 = [0xef, 0x40, 0x18];

/** flashrom looks for a flash chip, so one hangs on the bus in place of the beamformers. */
const flashChip = (_, [opcode], readBytes) =>
  Array.from({ length: readBytes }, (_, n) => (opcode === READ_JEDEC_ID ? (W25Q128[n] ?? 0) : 0));

async function flashrom(...args) {
  // Debian keeps it off an ordinary user's path.
  const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  try {
    return await promisify(execFile)("flashrom", args, { env, timeout: 60_000 });
  } catch (error) {
    if (error.code !== "ENOENT")
      throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
    throw new Error('flashrom is not installed; run "apt-get install flashrom"', { cause: error });
  }
}

test.each([
  ["four selects", {}],
  ["one select and no stated limits", { selects: 1, longestTransfer: Infinity }],
])("flashrom shakes hands with an emulated bridge with %s", async (_, firmware) => {
  const bridge = new SimulatedBridge(flashChip, firmware);
  const address = await listenForLines((line) => bridge.attach(line));
  const { stdout } = await flashrom(
    "-p",
    `serprog:ip=${address},spispeed=4M`,
    "-c",
    "W25Q128.V",
    "-V",
  );
  expect(stdout).toContain('Programmer name is "ringbeam"');
  expect(stdout).toContain("It was actually set to 4000000 Hz");
  expect(stdout).toContain('Found Winbond flash chip "W25Q128.V"');
});
