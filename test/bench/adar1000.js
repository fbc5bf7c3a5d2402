import { systemClock as clock } from "../../dist/hal/clock.js";
import { DEFAULT_BAUD } from "../../dist/hal/line/line.js";
import { loadTable } from "../../dist/hal/table-loading.js";
import { parseArrayFile } from "../../dist/src/array/array-file.js";
import { connectHardware } from "../../dist/src/rig/hardware.js";
import { Simulation } from "../../dist/src/rig/simulation.js";
import { parsePlan } from "../../dist/src/rings/plan.js";
import { synthesize } from "../../dist/src/synthesis/synthesize.js";

// Sizes from the chip's and the bridge's formats, in bytes.
const ADDRESS = 2;
const WEIGHTS = 12;
const LATCH = ADDRESS + 1;
/** An opcode, two 3-byte counts and the acknowledgement. */
const SERPROG_TRANSFER = 8;
/** An opcode, the select and the acknowledgement. */
const SERPROG_SELECT = 3;

/** One block for each chip and one latch for each select, with nothing verified. */
function leastRows({ chips }) {
  const count = (key) => new Set(chips.map(key)).size;
  const selects = count(({ port, select }) => `${port} ${select}`);
  const bridges = count(({ port }) => port);
  const onSpi = chips.length * (ADDRESS + WEIGHTS) + selects * LATCH;
  const onLine = onSpi + (chips.length + selects) * SERPROG_TRANSFER + selects * SERPROG_SELECT;
  const oneReading = chips.length * WEIGHTS * (SERPROG_TRANSFER + ADDRESS + 1);
  const unverified = "worked out: a block a chip and a latch a select, nothing read back";
  const verified = "worked out: each weight also read once, a byte at a time";
  return [
    ["least possible, on SPI", onSpi, "bytes", unverified],
    ["least possible, through serprog", onLine, "bytes", unverified],
    ["least possible, round trips", bridges, "round trips", "worked out: one burst a bridge"],
    ["least with a read-back, through serprog", onLine + oneReading, "bytes", verified],
    [
      "least with a read-back, round trips",
      2 * bridges,
      "round trips",
      "worked out: load and read, then latch",
    ],
  ];
}

export async function run() {
  const file = parseArrayFile({ driver: "adar1000", elements: 200 });
  const tableAt = (centerDeg) =>
    synthesize(parsePlan({ rings: [{ centerDeg, tauDeg: 5 }] }), file.spec, []).rings;
  const simulation = new Simulation(file.spec, { clock });
  const { array } = await connectHardware(file, simulation.plugIn(), { baud: DEFAULT_BAUD, clock });
  const cost = async (name, work) => {
    const bytes = () => array.counters.bytesSent + array.counters.bytesReceived;
    const [bytesBefore, tripsBefore] = [bytes(), array.counters.requests];
    await work();
    const note = "emulated; all 4 bridges, which work in parallel";
    return [
      [`${name}, through serprog`, bytes() - bytesBefore, "bytes", `${note}; both ways`],
      [`${name}, round trips`, array.counters.requests - tripsBefore, "round trips", note],
    ];
  };
  const rows = [
    ...(await cost("start-up and first table", () => loadTable(array, tableAt(17)))),
    ...(await cost("a new table", () => loadTable(array, tableAt(39)))),
    ...leastRows(file.spec),
    ...(await cost("a health check", () => array.health())),
    ...(await cost("a mute, verified", () => array.setMuted(true))),
  ];
  await array.close();
  return rows.map(([name, value, unit, note]) => ({
    figure: name,
    value,
    unit,
    note,
  }));
}
