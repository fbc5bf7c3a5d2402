// From a `mute` being sent to its answer: the array has confirmed it, and it is on disk.
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { encode } from "@msgpack/msgpack";
import { connectController } from "../../dist/src/index.js";
import { onBench, PAPER_RINGS, percentile, timeMs } from "./tools.js";

const RUNS = 10;

/** Sends the message as fast as the controller takes it. Returns the function that stops it. */
function flood(path, message) {
  const burst = Buffer.concat(Array.from({ length: 2000 }, () => encode(message)));
  const socket = connect(path).resume();
  const send = () => socket.write(burst, (error) => error || setImmediate(send));
  socket.on("error", () => {}).on("connect", send);
  return async () => socket.destroy();
}

function crowd(clients, begin) {
  const stops = Array.from({ length: clients }, begin);
  return () => Promise.all(stops.map((stop) => stop()));
}

/** Keeps a command running, with a new plan each time. Returns the function that stops it. */
function repeat(command) {
  let isStopped = false;
  const running = (async () => {
    for (let round = 0; !isStopped; round++) {
      const rings = PAPER_RINGS.map((ring) => ({ ...ring, tauDeg: 5 - round / 100 }));
      await command({ method: "minimax", rings });
    }
  })();
  return () => ((isStopped = true), running);
}

export function run() {
  return onBench(async ({ path, start }) => {
    await start("sim", "--link", path("array"), "--baud", "115200");
    await start(
      "serve",
      "--port",
      path("array"),
      "--listen",
      path("ctl"),
      "--state",
      path("state"),
    );
    const [operator, other] = [
      await connectController(path("ctl")),
      await connectController(path("ctl")),
    ];
    await operator.setPlan({ rings: PAPER_RINGS });
    const loads = {
      "when idle": () => async () => {},
      "during changes": () => repeat(other.setPlan),
      "during previews": () => repeat(other.preview),
      "in a flood of reports": () => flood(path("ctl"), [2, "setPlatform", [{ rollDeg: 1 }]]),
      "in a flood of status requests": () => flood(path("ctl"), [0, 1, "status", []]),
      "while 60 clients flood it with getTable": () =>
        crowd(60, () => flood(path("ctl"), [0, 1, "getTable", []])),
    };
    const rows = [];
    for (const [load, begin] of Object.entries(loads)) {
      const [stop, timesMs] = [begin(), []];
      for (let mute = 0; mute < RUNS; mute++) {
        await sleep(70 + 13 * mute);
        timesMs.push(await timeMs(() => operator.mute()));
        await operator.unmute();
      }
      await stop();
      const note = `worst of ${RUNS}; median ${percentile(timesMs, 0.5).toFixed(1)} ms`;
      rows.push({ figure: `mute ${load}`, value: Math.max(...timesMs), unit: "ms", note });
    }
    await Promise.all([operator.close(), other.close()]);
    return rows;
  });
}
