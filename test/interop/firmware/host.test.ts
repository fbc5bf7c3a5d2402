import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { openLine } from "../../../hal/line/open-line.js";
import { BeamAction, REPLY_LIMITS } from "../../../protocol/array-methods.js";
import { digestPackedTable } from "../../../protocol/code-table.js";
import { FramedCodec } from "../../../protocol/codec.js";
import { encodeFrame } from "../../../protocol/frame.js";
import { encodeValue } from "../../../protocol/value.js";
import { SimulatedBoard } from "../../../sim/board.js";
import { linePair } from "../../../sim/line-pair.js";
import { randomIndex, seededRandom } from "../../../sim/random.js";
import { VirtualClock } from "../../../sim/virtual-clock.js";
import { SIX_BIT_BOARD } from "../../support/board.js";
import { example, ringbeam, ringbeamJson, scratch } from "../../support/cli.js";
import { readDoc } from "../../support/docs.js";
import { buildFolder, CONFIGS, execute, FIRMWARE, make, SANITIZERS } from "./build.js";

const folder = buildFolder();
const program = (board) => join(folder, board, "board");

beforeAll(async () => {
  for (const [board, config] of Object.entries(CONFIGS)) {
    const flags = `CFLAGS=-O1 ${SANITIZERS.join(" ")}`;
    await make("host", `BUILD=${join(folder, board)}`, `HOST_CONFIG=${config}`, flags);
  }
});

async function start(board = "usual") {
  const link = scratch().path("board");
  const child = spawn(program(board), [link], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill());
  await once(child.stdout, "data");
  return { link, child };
}

/** Gives a function that sends a request, and waits for its reply. */
function caller(line) {
  const codec = new FramedCodec(REPLY_LIMITS);
  let answer;
  line.listen({ onData: (bytes) => codec.decode(bytes).forEach((m) => answer(m)), onClose() {} });
  onTestFinished(() => line.close());
  return (id, method, ...params) =>
    new Promise((resolve) => {
      answer = resolve;
      line.write(codec.encode({ type: "request", id, method, params }));
    });
}

test.each(Object.keys(CONFIGS))("the %s board passes selftest", async (board) => {
  const { link } = await start(board);
  const { passed, checks } = await ringbeamJson("selftest", "--port", link, "--radiate");
  expect(checks.filter(({ outcome }) => outcome !== "passed")).toEqual([]);
  expect(passed).toBe(true);
});

test("it takes the paper's ten rings", async () => {
  const { link } = await start();
  const { code, stderr } = await ringbeam("push", example("paper-ten.yaml"), "--port", link);
  expect(code, stderr).toBe(0);
});

test("it answers random requests, good and bad, as the simulated board does", async () => {
  const [near, far] = linePair();
  const random = seededRandom(1);
  new SimulatedBoard(SIX_BIT_BOARD, { clock: new VirtualClock(), random }).attach(0, far);
  const boards = [caller(near), caller(await openLine((await start()).link, 115_200))];

  const BEAM_BYTES = (200 * (6 + 7)) / 8;
  const below = (count) => randomIndex(random, count);
  const bytes = (length, values) => Uint8Array.from({ length }, () => below(values));
  const staged = Array.from({ length: 10 }, () => new Uint8Array(BEAM_BYTES));
  let live = [];
  const tableAfter = (actions) =>
    Array.from(actions, (action, beam) => {
      if (action === BeamAction.takeStaged) return staged[beam]?.slice();
      return action === BeamAction.keep ? live[beam] : null;
    });
  const paramsOf = {
    hello: () => [],
    health: () => [],
    mute: () => [random() < 0.5],
    watchdog: () => [2 ** 32 - 1 - below(2 ** 31)],
    stage: () => [below(11), below(BEAM_BYTES), bytes(below(200), 256)],
    read: () => [below(11), below(BEAM_BYTES), below(200)],
    commit: (actions = bytes(below(12), random() < 0.9 ? 3 : 4)) => [
      actions,
      random() < 0.9 ? digestPackedTable(tableAfter(actions)) : 7,
    ],
    other: () => [1],
  };
  const odd = [-1, 0.5, 2 ** 32 - 1, 2 ** 32, null, true, "1", [], { a: -200 }, new Uint8Array(1)];
  // The boot ids differ, and so do the fields that describe the firmware and not the array.
  const comparable = {
    hello: (result) => [result.slice(2, 9), result[11]],
    health: (result) => result.slice(1, 4),
  };

  const outcomes = new Set();
  for (let id = 0; id < 3000; id++) {
    const method = id < 3 ? "health" : Object.keys(paramsOf)[below(8)];
    const params = paramsOf[method]();
    if (random() < 0.2) params.splice(below(4), below(2), ...odd.slice(below(13)).slice(0, 1));
    const [ours, firmware] = await Promise.all(
      boards.map(async (call) => {
        const { error, result } = await call(id, method, ...params);
        return error ? { code: error.code } : { result: comparable[method]?.(result) ?? result };
      }),
    );
    expect(firmware, `${method} ${JSON.stringify(params)}`).toEqual(ours);
    outcomes.add(ours.code);
    if (!ours.code && method === "stage") staged[params[0]].set(params[2], params[1]);
    if (!ours.code && method === "commit") live = tableAfter(params[0]);
  }
  expect(outcomes).toEqual(new Set([undefined, 1, 2, 10, 11]));
});

test("it drops whatever is not one whole request, though its CRC is right", async () => {
  const line = await openLine((await start()).link, 115_200);
  const call = caller(line);
  await call(1, "hello");
  const mute = encodeValue([0, 2, "mute", [true]]);
  const others = [
    [1, 2, null, null],
    [2, "mute", [true]],
    [0, 2, "mute", true],
    [0, -1, "mute", [true]],
  ];
  for (const message of [
    mute.subarray(0, -1),
    Uint8Array.of(...mute, 0xc0),
    ...others.map(encodeValue),
  ]) {
    line.write(encodeFrame(message));
  }
  // Replies come in order, so one to any of those would come first.
  const { id, result } = await call(3, "health");
  expect({ id, muted: result[2] }).toEqual({ id: 3, muted: false });
});

test("it removes its link when it is stopped, and replaces no file", async () => {
  const { link, child } = await start();
  child.kill();
  expect(await once(child, "exit")).toEqual([0, null]);
  expect(lstatSync(link, { throwIfNoEntry: false })).toBeUndefined();

  const notes = scratch().file("notes", "kept");
  await expect(execute(program("usual"), notes)).rejects.toThrow(`${notes}: File exists`);
  expect(readFileSync(notes, "utf8")).toBe("kept");
});

test("what make builds stays out of the package", async () => {
  // In a copy with no scripts, since packing would rebuild the command under the other tests.
  const { path, file } = scratch();
  const { name, version, files } = JSON.parse(readDoc("package.json"));
  file("package.json", { name, version, files });
  cpSync(FIRMWARE, path("examples/firmware"), { recursive: true });
  await execute("make", "-C", path("examples/firmware"), "host");
  expect(existsSync(path("examples/firmware/build/board"))).toBe(true);
  const { stdout } = await execute("npm", "pack", path(""), "--dry-run", "--json");
  const paths = JSON.parse(stdout)[0].files.map((packed) => packed.path);
  expect(paths).toContain("examples/firmware/Makefile");
  expect(paths.filter((packed) => packed.startsWith("examples/firmware/build"))).toEqual([]);
});
