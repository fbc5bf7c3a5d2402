// Reads the controller's CPU time and memory from /proc, so it needs Linux.
import { readFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { connectController } from "../../dist/src/index.js";
import { BEAM_BYTES, medianMs, onBench, PAPER_RINGS, percentile, timeMs, wireMs } from "./tools.js";
import { cpuS, residentMB } from "./tools.js";

const NEAREST = { rounding: "nearest", rings: PAPER_RINGS };
const [IDLE_S, COMMANDS] = [20, 100_000];

/** A controller whose array is another process, behind serialport and a pseudo-terminal. */
function withController(simFlags, work) {
  return onBench(async ({ path, start }) => {
    await start("sim", "--link", path("array"), ...simFlags);
    const places = ["--port", path("array"), "--listen", path("ctl"), "--state", path("state")];
    const controller = await start("serve", ...places);
    const client = await connectController(path("ctl"));
    await client.setPlan({ rings: PAPER_RINGS });
    return work({ client, controller, path }).finally(() => client.close());
  });
}

/** Never the same ring twice, so that nothing is answered from memory. */
const moveRing = (client, step) =>
  client.setRing({ ...PAPER_RINGS[0], centerDeg: 17 - (step + 1) / 1e5 - (step % 2) });

async function idle({ controller }) {
  await sleep(2000);
  const beforeS = cpuS(controller);
  await sleep(1000 * IDLE_S);
  return [
    { figure: "idle CPU", value: (100 * (cpuS(controller) - beforeS)) / IDLE_S, unit: "%" },
    { figure: "idle memory", value: residentMB(controller), unit: "MB" },
  ];
}

async function oneRingChange({ client, path }) {
  await client.setPlan(NEAREST);
  const saved = readFileSync(path("state/state.json"));
  const fsyncMs = await medianMs(21, async () => {
    const file = await open(path("probe"), "w");
    await file.writeFile(saved);
    await file.sync();
    await file.close();
  });
  const bytesSoFar = async () => {
    const { bytesSent, bytesReceived } = (await client.status()).array.link;
    return { bytesSent, bytesReceived };
  };
  const [runs, before] = [51, await bytesSoFar()];
  const changeMs = await medianMs(runs, (step) => moveRing(client, step));
  const sentBytes = ((await bytesSoFar()).bytesSent - before.bytesSent) / runs;
  const beside = (bytes) =>
    `${((changeMs - fsyncMs) / wireMs(bytes)).toFixed(2)} × the ${wireMs(bytes).toFixed(1)} ms`;
  const note = `less one fsync, ${beside(sentBytes)} of the bytes sent, ${beside(BEAM_BYTES)} of the codes`;
  return [
    { figure: "one-ring change, nearest", value: changeMs, unit: "ms", note },
    { figure: "one write and fsync", value: fsyncMs, unit: "ms" },
  ];
}

async function statusDuringSynthesis({ client }) {
  const timesMs = [];
  for (let round = 0; timesMs.length < 2000; round++) {
    let busy = true;
    const plan = {
      method: "minimax",
      altitudeKm: 20,
      rings: PAPER_RINGS.map((ring) => ({ ...ring, tauDeg: 5 - round / 100 })),
    };
    const change = client.setPlan(plan).finally(() => (busy = false));
    do {
      timesMs.push(await timeMs(() => client.status()));
      await sleep(1);
    } while (busy);
    await change;
  }
  return [{ figure: "status during synthesis, p99", value: percentile(timesMs, 0.99), unit: "ms" }];
}

/** One command in 20 changes a ring, on the array and on disk. */
async function manyCommands({ client, controller }) {
  await client.setPlan(NEAREST);
  const others = [
    () => client.status(),
    () => client.getPlan(),
    () => client.setPlatform({ altitudeKm: 20, rollDeg: 1 }),
    () => client.removeRing("no such ring").catch(() => {}),
  ];
  const [rows, samplesMB] = [[], []];
  for (let sent = 1; sent <= COMMANDS; sent++) {
    await (sent % 20 === 0 ? moveRing(client, sent / 20) : others[sent % others.length]());
    if (sent % 500 === 0) samplesMB.push(residentMB(controller));
    if (sent % (COMMANDS / 4) === 0) {
      const value = percentile(samplesMB.splice(0), 0.5);
      rows.push({ figure: `memory, up to ${sent} commands`, value, unit: "MB", note: "median" });
    }
  }
  return rows;
}

export async function run() {
  const paced = await withController(["--baud", "115200"], async (bench) => [
    ...(await idle(bench)),
    ...(await oneRingChange(bench)),
    ...(await statusDuringSynthesis(bench)),
  ]);
  return [...paced, ...(await withController([], manyCommands))];
}
