// Reads the controller's memory and its writes from /proc, so it needs Linux.
import { once } from "node:events";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker, isMainThread, parentPort, workerData } from "node:worker_threads";
import { encode } from "@msgpack/msgpack";
import { typicalParts } from "../../dist/sim/typical-parts.js";
import { parseArray, statesOf } from "../../dist/src/array/array-file.js";
import { connectController } from "../../dist/src/index.js";
import { medianMs, onBench, PAPER_RINGS, timeMs } from "./tools.js";

const ARRAY = parseArray({});
const KEY = Buffer.alloc(32, "k");
const PLANS = {
  nearest: { rounding: "nearest", rings: PAPER_RINGS },
  shaped: { rings: PAPER_RINGS },
  minimax: { method: "minimax", rings: PAPER_RINGS },
};
const CHANGES = 15;

const fromProc = ({ pid }, file, field) =>
  Number(readFileSync(`/proc/${pid}/${file}`, "utf8").match(`(?:^|\\n)${field}:\\s*(\\d+)`)[1]);

/** On a thread of its own, so that the sender's work is not counted as the controller's. */
async function pollStatus({ address, key }) {
  const client = await connectController(address, { key });
  let [longestMs, isDone] = [0, false];
  parentPort.once("message", () => (isDone = true));
  parentPort.postMessage("ready");
  while (!isDone) {
    longestMs = Math.max(longestMs, await timeMs(() => client.status()));
    await sleep(5);
  }
  await client.close();
  parentPort.postMessage(longestMs);
}
if (!isMainThread) await pollStatus(workerData);

async function sending(name, { controller, address, key }, send) {
  const poller = new Worker(new URL(import.meta.url), { workerData: { address, key } });
  await once(poller, "message");
  const ms = await timeMs(send);
  poller.postMessage("stop");
  const [longestMs] = await once(poller, "message");
  const peakMB = (fromProc(controller, "status", "VmHWM") * 1024) / 1e6;
  return [
    { figure: name, value: ms, unit: "ms" },
    { figure: "  another client's longest wait", value: longestMs, unit: "ms" },
    { figure: "  the controller's peak memory", value: peakMB, unit: "MB" },
  ];
}

/** For each plan: the median time of a one-ring change, and the bytes that one writes. */
async function changeRings({ client, controller }) {
  const results = {};
  for (const [name, plan] of Object.entries(PLANS)) {
    await client.setPlan(plan);
    const before = fromProc(controller, "io", "wchar");
    const ms = await medianMs(CHANGES, (step) =>
      client.setRing({ ...PAPER_RINGS[0], centerDeg: 17 - (step + 1) / 1e5 - (step % 2) }),
    );
    results[name] = { ms, bytes: (fromProc(controller, "io", "wchar") - before) / CHANGES };
  }
  return results;
}

function withController(key, work) {
  return onBench(async ({ path, start }) => {
    writeFileSync(path("key"), KEY);
    await start("sim", "--link", path("array"), "--baud", "115200");
    const places = ["--port", path("array"), "--listen", path("ctl"), "--state", path("state")];
    const controller = await start("serve", ...places, ...(key ? ["--key-file", path("key")] : []));
    const client = await connectController(path("ctl"), { key });
    await client.setPlan(PLANS.minimax);
    return work({ client, controller, address: path("ctl"), key, path }).finally(() =>
      client.close(),
    );
  });
}

async function inParts(bench, rows) {
  const without = await changeRings(bench);
  const name = `${rows.length} rows, signed, until in force`;
  const sent = await sending(name, bench, () => bench.client.setCalibration(rows));
  const sizes = readdirSync(bench.path("state")).map(
    (file) => statSync(bench.path(`state/${file}`)).size,
  );
  const changes = Object.entries(await changeRings(bench)).flatMap(([plan, { ms, bytes }]) => [
    {
      figure: `one-ring change with it, ${plan}`,
      value: ms,
      unit: "ms",
      note: `${(ms / without[plan].ms).toFixed(2)} × the ${without[plan].ms.toFixed(0)} ms without`,
    },
    { figure: "  writes, to the disk and all else", value: bytes / 1000, unit: "kB" },
  ]);
  const folderMB = sizes.reduce((sum, size) => sum + size) / 1e6;
  return [...sent, { figure: "  the state folder", value: folderMB, unit: "MB" }, ...changes];
}

function inOneRequest(bench, rows) {
  const request = encode([0, 1, "setCalibration", [rows]]);
  return sending("the same as one plain request", bench, async () => {
    const socket = connect(bench.address);
    socket.write(request);
    const [reply] = await once(socket, "data");
    socket.destroy();
    if (reply[3] !== 0xc0) throw new Error(`refused: ${reply}`);
  });
}

export async function run() {
  const rows = typicalParts({ ...ARRAY, states: statesOf(ARRAY) }, 1);
  return [
    ...(await withController(KEY, (bench) => inParts(bench, rows))),
    ...(await withController(undefined, (bench) => inOneRequest(bench, rows))),
  ];
}
