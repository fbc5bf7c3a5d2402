import { connectArray, synthesize } from "../../dist/src/index.js";
import { BEAM_BYTES, onBench, PAPER_RINGS, percentile, timeMs, wireMs } from "./tools.js";

const TABLE_BYTES = PAPER_RINGS.length * BEAM_BYTES;

/** From opening the port to the commit's answer, each time to a new, blank board. */
function firstPushes(table, runs, faults) {
  return onBench(async ({ path, start }) => {
    const [timesMs, bytes] = [[], []];
    for (let seed = 1; seed <= runs; seed++) {
      const link = path(`array-${seed}`);
      const sim = await start(
        "sim",
        "--link",
        link,
        "--baud",
        "115200",
        "--seed",
        String(seed),
        ...faults,
      );
      let array;
      const push = async () => {
        array = await connectArray(link);
        bytes.push((await array.push(table)).link.bytesSent);
      };
      await timeMs(push).then(
        (ms) => timesMs.push(ms),
        () => {},
      );
      await array?.close();
      sim.kill();
    }
    return {
      ms: percentile(timesMs, 0.5),
      bytes: percentile(bytes, 0.5),
      landed: `${timesMs.length} of ${runs} landed`,
    };
  });
}

export async function run() {
  const table = synthesize({ rings: PAPER_RINGS });
  const clean = await firstPushes(table, 7, []);
  const noisy = await firstPushes(table, 7, [
    "--byte-loss",
    "0.0005",
    "--byte-corruption",
    "0.0005",
  ]);
  const poor = await firstPushes(table, 20, ["--byte-corruption", "0.01"]);
  const beside = (value, least) =>
    `${(value / least).toFixed(2)} × the codes' own ${least.toFixed(0)}`;
  return [
    ["first push of five rings", clean],
    ["the same, 1 byte in 1,000 damaged", noisy],
    ["the same, 1 byte in 100 damaged", poor],
  ].flatMap(([figure, { ms, bytes, landed }]) => [
    { figure, value: bytes, unit: "bytes", note: beside(bytes, TABLE_BYTES) },
    { figure, value: ms, unit: "ms", note: `${beside(ms, wireMs(TABLE_BYTES))}; ${landed}` },
  ]);
}
