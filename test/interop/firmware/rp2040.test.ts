import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { connectBoard } from "../../../hal/board/driver.js";
import { boardDescription } from "../../../hal/board/settings.js";
import { loadTable } from "../../../hal/table-loading.js";
import { linePair } from "../../../sim/line-pair.js";
import { seededRandom } from "../../../sim/random.js";
import { typicalParts } from "../../../sim/typical-parts.js";
import { VirtualClock } from "../../../sim/virtual-clock.js";
import { cosDeg, db, directPower, grid } from "../../src/pattern/reference.js";
import { randomTable, SIX_BIT_BOARD } from "../../support/board.js";
import { ringbeam, ringbeamJson, scratch } from "../../support/cli.js";
import { portFlags } from "../../support/tcp.js";
import { buildFolder, make } from "./build.js";
import { ARRAY, Circuit } from "./circuit.js";
import { flashFrom, Pico } from "./pico.js";

const SETTINGS = { ...SIX_BIT_BOARD, ...ARRAY };
const SILENT = [null, null];
const BOOT_MS = 50;
const PLAN = {
  method: "minimax",
  require: { minCirDb: 60, maxFlatnessDb: 0.5 },
  rings: [
    { innerDeg: 20, outerDeg: 40 },
    { innerDeg: 60, outerDeg: 72 },
  ],
};

const folder = buildFolder();
let flash;

beforeAll(async () => {
  await make("rp2040", `BUILD=${folder}`);
  flash = flashFrom(readFileSync(join(folder, "board.uf2")));
});

function powerUp(registers?) {
  const random = seededRandom(1);
  const circuit = new Circuit(random, registers);
  const pico = new Pico(flash, random, (chip) => circuit.wire(chip));
  const attach = (_port, line) => {
    pico.onByte = (byte) => line.write(Uint8Array.of(byte));
    line.listen({ onData: (bytes) => pico.receive(bytes), onClose() {} });
  };
  return { circuit, pico, device: { ports: 1, attach } };
}

/** For the command, which keeps real time. The time spent emulating is not counted. */
async function onTcp() {
  const { circuit, pico, device } = powerUp();
  pico.run(BOOT_MS);
  let idleSinceMs = performance.now();
  const timer = setInterval(() => {
    pico.run(performance.now() - idleSinceMs);
    idleSinceMs = performance.now();
  }, 1);
  onTestFinished(() => clearInterval(timer));
  return { circuit, pico, port: await portFlags(device) };
}

/** With the driver, in the chip's own time. `history` has each table that the pins have shown. */
async function onBench(registers?) {
  const { circuit, pico, device } = powerUp(registers);
  const history = [];
  circuit.onChange = () => {
    const table = circuit.radiating();
    if (JSON.stringify(table) !== JSON.stringify(history.at(-1))) history.push(table);
  };
  const clock = new VirtualClock();
  const step = () => {
    pico.run(1);
    clock.after(1, step);
  };
  step();
  const [near, far] = linePair();
  device.attach(0, far);
  const array = await clock.run(connectBoard(near, { baud: 115_200, clock }));
  return { circuit, pico, clock, array, history, run: (work) => clock.run(work) };
}

/** The worst figures of the plan's cells, from the registers' pins and the parts' errors. */
function figuresOf(circuit) {
  const beams = PLAN.rings.map(({ innerDeg, outerDeg }, beam) => {
    const phasors = circuit.phasors(beam);
    const weights = { re: phasors.map(([i]) => i), im: phasors.map(([, q]) => q) };
    const power = (u) => directPower(weights, 0.5, u);
    const cell = grid(cosDeg(outerDeg), cosDeg(innerDeg), 500);
    const peak = Math.max(...cell.map(power));
    return { cell, levelDb: (u) => db(power(u) / peak) };
  });
  const over = (figure) =>
    beams.flatMap((own, n) => own.cell.map((u) => figure(own.levelDb(u), beams[1 - n].levelDb(u))));
  return {
    cirDb: Math.min(...over((ownDb, otherDb) => ownDb - otherDb)),
    flatnessDb: -Math.min(...over((ownDb) => ownDb)),
  };
}

test("it passes selftest", async () => {
  const { pico, port } = await onTcp();
  const { passed, checks } = await ringbeamJson("selftest", ...port, "--radiate");
  expect(checks.filter(({ outcome }) => outcome !== "passed")).toEqual([]);
  expect({ passed, restarts: pico.restarts }).toEqual({ passed: true, restarts: 0 });
});

test("after a push, the pattern of the registers' pins meets the plan", async () => {
  const { circuit, port } = await onTcp();
  const { code, stderr } = await ringbeam("push", scratch().file("plan.json", PLAN), ...port);
  expect(code, stderr).toBe(0);
  const { cirDb, flatnessDb } = figuresOf(circuit);
  console.log(`from the pins: CIR ${cirDb.toFixed(1)} dB, flatness ${flatnessDb.toFixed(2)} dB`);
  expect(cirDb).toBeGreaterThanOrEqual(PLAN.require.minCirDb);
  expect(flatnessDb).toBeLessThanOrEqual(PLAN.require.maxFlatnessDb);
});

test("calibrating through its detector gains typical parts at least 15 dB of CIR", async () => {
  const { circuit, port } = await onTcp();
  circuit.errors = typicalParts(boardDescription(SETTINGS), 1);
  const { path, file } = scratch();
  const plan = file("plan.json", { ...PLAN, require: {} });
  await ringbeamJson("push", plan, ...port);
  const before = figuresOf(circuit);
  const table = circuit.radiating();
  await ringbeamJson("calibrate", ...port, "--out", path("errors.csv"), "--max-readings", 2500);
  expect(circuit.radiating()).toEqual(table);
  await ringbeamJson("push", plan, ...port, "--calibration", path("errors.csv"));
  const after = figuresOf(circuit);
  console.log(`CIR ${before.cirDb.toFixed(1)} dB before, ${after.cirDb.toFixed(1)} dB after`);
  expect(after.cirDb - before.cirDb).toBeGreaterThanOrEqual(15);
  // Errors this large leave far less than 0 dB, so the gain alone would say little.
  expect(after.cirDb).toBeGreaterThanOrEqual(30);
});

test("it sets its clocks and its line as config.h says, and reads its thermometer", async () => {
  const { pico, array, run } = await onBench();
  const { clkSys, clkPeri, uart, spi, gpio } = pico.chip;
  expect([clkSys, clkPeri, spi[0].clockFrequency]).toEqual([48e6, 48e6, 4e6]);
  expect(uart[0].baudRate / 115_200).toBeCloseTo(1, 3);
  expect(uart[0]).toMatchObject({ wordLength: 8, fifosEnabled: true });
  expect([gpio[0].functionSelect, gpio[1].functionSelect, gpio[1].inputEnable]).toEqual([
    2,
    2,
    true,
  ]);
  expect((await run(array.health())).temperatureC).toBeCloseTo(27, 0);
});

test("it is silent until a table is committed, and changes tables with one latch edge", async () => {
  const { circuit, array, history, run } = await onBench();
  const [first, second] = [1, 2].map((seed) => randomTable(SETTINGS, 2, seed));
  await run(array.setMuted(false));
  await run(array.stage(first));
  expect(circuit.mutePinHigh).toBe(false);
  await run(array.commit());
  const latches = circuit.latches;
  await run(loadTable(array, second));
  expect(circuit.latches).toBe(latches + 1);
  await run(array.setMuted(true));
  await run(loadTable(array, first));
  await run(array.setMuted(false));
  expect(history).toEqual([SILENT, first, second, SILENT, first]);
});

test.each([
  ["stuck low", () => 0],
  ["stuck high", () => 0xff],
  ["shifted by a bit", (byte) => byte >> 1],
])("with the chain's return %s, a commit is refused and changes nothing", async (_, returned) => {
  const { circuit, array, history, run } = await onBench();
  const table = randomTable(SETTINGS, 2, 1);
  await run(loadTable(array, table));
  circuit.returned = returned;
  await expect(run(loadTable(array, randomTable(SETTINGS, 2, 2)))).rejects.toThrow(/their check/);
  expect(await run(array.readBack())).toEqual(table);
  expect(history).toEqual([SILENT, table]);
});

test("a chain that is an element short never radiates", async () => {
  const { array, history, run } = await onBench(2 * ARRAY.elements * ARRAY.beams - 2);
  await expect(run(loadTable(array, randomTable(SETTINGS, 2, 1)))).rejects.toThrow(/their check/);
  expect(history).toEqual([SILENT]);
});

test("the detector hears the measured beam alone, and the table comes back", async () => {
  const { circuit, array, history, run } = await onBench();
  const table = randomTable(SETTINGS, 2, 1);
  await run(loadTable(array, table));
  const at = (element, phaseCode, attenuationCode) => ({ element, phaseCode, attenuationCode });
  const settings = [[at(1, 0, 0)], [at(1, 0, 12)], [at(1, 0, 0), at(32, 0, 0)]];
  const [one, weaker, two] = await run(array.receiver.read(1, settings));
  // Leakage moves these by up to 0.2 dB.
  expect(db(weaker / one)).toBeCloseTo(-6, 0);
  expect(db(two / one)).toBeCloseTo(6, 0);
  for (const [otherBeam] of history.slice(1)) expect(otherBeam).toEqual(table[0]);
  expect(circuit.radiating()).toEqual(table);
});

test("if the chain breaks under a test setting, it mutes until the table can be put back", async () => {
  const { circuit, array, run } = await onBench();
  const table = randomTable(SETTINGS, 2, 1);
  await run(loadTable(array, table));
  const latches = circuit.latches;
  circuit.returned = (byte) => (circuit.latches > latches ? 0 : byte);
  const setting = [{ element: 1, phaseCode: 0, attenuationCode: 0 }];
  await expect(run(array.receiver.read(0, [setting]))).rejects.toThrow(/their check/);
  await expect(run(array.setMuted(false))).rejects.toThrow(/their check/);
  expect([(await run(array.health())).muted, circuit.mutePinHigh]).toEqual([true, false]);
  circuit.returned = (byte) => byte;
  await run(array.setMuted(false));
  expect(circuit.radiating()).toEqual(table);
});

test("a hung chip restarts in silence, with a new boot id", async () => {
  const { circuit, pico, clock, array, run } = await onBench();
  await run(loadTable(array, randomTable(SETTINGS, 2, 1)));
  const { bootId } = await run(array.health());
  pico.chip.core.checkForInterrupts = () => false;
  await clock.advance(1100);
  expect([pico.restarts, circuit.radiating()]).toEqual([1, SILENT]);
  expect((await run(array.health())).bootId).not.toBe(bootId);
});
