import { systemClock as clock } from "../../dist/hal/clock.js";
import { DEFAULT_BAUD } from "../../dist/hal/line/line.js";
import { loadTable } from "../../dist/hal/table-loading.js";
import { parseArrayFile } from "../../dist/src/array/array-file.js";
import { synthesize } from "../../dist/src/index.js";
import { connectHardware } from "../../dist/src/rig/hardware.js";
import { Simulation } from "../../dist/src/rig/simulation.js";

const CHIPS = { driver: "adar1000", elements: 200 };
const BIAS = { biasOn: [0x39, 0x39, 0x39, 0x39], biasOff: [0x85, 0x85, 0x85, 0x85] };
/** A block of weights for each of 50 chips, its 12 registers read, and a latch for 13 selects. */
const LEAST_EXCHANGES = 50 * (1 + 12) + 13;

async function exchangeRows(variant, written) {
  const file = parseArrayFile(written);
  const simulation = new Simulation(file.spec, { clock });
  const { device } = simulation;
  let exchanges = 0;
  const connect = async () => {
    const counting = (line) => ({ ...line, write: (bytes) => (exchanges++, line.write(bytes)) });
    const lines = simulation.plugIn().map(counting);
    return (await connectHardware(file, lines, { baud: DEFAULT_BAUD, clock })).array;
  };
  const cost = async (work) => {
    const before = exchanges;
    await work();
    return exchanges - before;
  };
  const load = (array, centerDeg) => {
    const { rings } = synthesize({ rings: [{ centerDeg, tauDeg: 5 }] }, { array: written });
    return cost(() => loadTable(array, rings));
  };

  const startUp = await load(await connect(), 17);
  const array = await connect();
  const firstTable = await load(array, 22);
  const [tables, checks] = [[], []];
  for (const centerDeg of [29, 39, 46, 52, 17]) {
    tables.push(await load(array, centerDeg));
    checks.push(await cost(() => array.health()), await cost(() => array.health()));
  }
  await loadTable(array, []);
  const fromOff = await load(array, 29);
  const muteCosts = async (connected) => {
    const before = exchanges;
    let told;
    device.onChange(() => {
      if (device.drives(0).length === 0) told ??= exchanges - before;
    });
    const verified = await cost(() => connected.setMuted(true));
    await connected.setMuted(false);
    await connected.close();
    return [told, verified];
  };
  const [told, mute] = await muteCosts(array);
  const [toldOnConnecting] = await muteCosts(await connect());
  return [
    ["start-up and the first table", startUp],
    ["connecting to running chips, and a table", firstTable],
    ["a new table, worst of 5", Math.max(...tables), `the least possible is ${LEAST_EXCHANGES}`],
    ["a table after the beam was off", fromOff],
    ["a health check, worst of 10", Math.max(...checks)],
    ["a mute, until every chip is told", told],
    ["the same on a new connection", toldOnConnecting],
    ["a mute, verified", mute],
  ].map(([work, value, note = "emulated; all bridges together"]) => ({
    figure: `${work}; ${variant}`,
    value,
    unit: "exchanges",
    note,
  }));
}

export async function run() {
  const chips = parseArrayFile(CHIPS).spec.chips.map((chip) => ({ ...chip, ...BIAS }));
  const oneSelectEach = parseArrayFile(CHIPS).spec.chips.map((chip, index) => ({
    ...chip,
    port: Math.floor(index / 4),
    select: 0,
  }));
  return [
    ...(await exchangeRows("default", CHIPS)),
    ...(await exchangeRows("with bias", { ...CHIPS, chips })),
    ...(await exchangeRows("batched", { ...CHIPS, batchTransfers: true })),
    ...(await exchangeRows("13 bridges", { ...CHIPS, chips: oneSelectEach })),
  ];
}
