import { describe, expect, test } from "vitest";
import { systemClock } from "../../../hal/clock.js";
import { withBenchReceiver } from "../../../hal/receivers/bench-receiver.js";
import { connectNanoVna } from "../../../hal/receivers/nanovna.js";
import { openAnalyser, openProgram } from "../../../hal/receivers/open-probe.js";
import { connectProgram } from "../../../hal/receivers/program.js";
import { connectScpi } from "../../../hal/receivers/scpi.js";
import { emulateNanoVna } from "../../../sim/instruments/nanovna.js";
import { emulateScpi } from "../../../sim/instruments/scpi.js";
import { answerCommands } from "../../../sim/instruments/text-commands.js";
import { linePair } from "../../../sim/line-pair.js";
import { VirtualClock } from "../../../sim/virtual-clock.js";
import { SimulatedInstruments } from "../../../src/rig/simulated-instruments.js";
import { againstFirst, bench, one } from "./bench.js";

const HZ = 2_140_000_000;
const scpi = (maker) => [(line, hear) => emulateScpi(line, hear, maker), connectScpi];
const ANALYSERS = {
  NanoVNA: [emulateNanoVna, connectNanoVna],
  Keysight: scpi("keysight"),
  "Rohde & Schwarz": scpi("rohde-schwarz"),
  "Copper Mountain": scpi("copper-mountain"),
};

const readThrough = ({ clock, array }, probe, settings, stop) =>
  clock.run(
    withBenchReceiver(array, { clock, probe, stop }, (receiver) =>
      receiver.read(1, settings, stop),
    ),
  );

test.each(Object.keys(ANALYSERS))("%s reads each setting anew", async (name) => {
  const rig = await bench({ errors: [{ element: 2, gainDb: -2, phaseDeg: 5 }] });
  const [emulate, connect] = ANALYSERS[name];
  const [near, far] = linePair();
  emulate(far, () => rig.simulation.hear());
  const probe = await rig.clock.run(connect(near, HZ, rig.clock));
  const readings = await readThrough(rig, probe, [one(1), one(2, 8), one(3, 48, 20)]);
  expect(againstFirst(readings)).toEqual([
    [-2, 50],
    [-10, -90],
  ]);
  expect(rig.simulation.device.radiating()).toEqual(rig.table);
});

test("ADAR1000 chips are read through a function, which may give power in dB", async () => {
  const rig = await bench({ array: { driver: "adar1000" } });
  const beams = new Set();
  const read = (beam) => beams.add(beam) && 20 * Math.log10(Math.hypot(...rig.simulation.hear()));
  const settings = [one(1), [...one(2), ...one(7)], [...one(2), ...one(7, 32)]];
  const [alone, along, across] = await readThrough(rig, { name: "mine", read }, settings);
  expect([along / alone, across / alone]).toEqual([expect.closeTo(4), expect.closeTo(2)]);
  expect([...beams]).toEqual([1, 2]);
  expect(rig.simulation.device.radiating()).toEqual(rig.table);
});

describe("a failure is named, and the table is put back", () => {
  const thirdReading = (misbehave) => {
    let count = 0;
    return { name: "mine", read: () => (++count === 3 ? misbehave() : [1, 0]) };
  };
  test.each([
    ["NaN", () => [NaN, 0], /no reading/],
    ["text", () => "1", /no reading/],
    ["power among I and Q", () => 3, /mixes/],
    ["silence", () => new Promise(() => {}), /no reading in 60 s/],
    ["an exception", () => JSON.parse("{"), /JSON/],
    ["a restart", (rig) => (rig.simulation.device.reboot(), [1, 0]), /restarted/],
    ["Ctrl-C", (_, stop) => (stop.abort(new Error("stopped")), new Promise(() => {})), /stopped/],
  ])("%s", async (_, misbehave, message) => {
    const [rig, stop] = [await bench(), new AbortController()];
    const probe = thirdReading(() => misbehave(rig, stop));
    const reading = readThrough(rig, probe, [one(1), one(2), one(3)], stop.signal);
    await expect(reading).rejects.toThrow(message);
    expect(rig.simulation.device.radiating()).toEqual(rig.table);
  });

  test("a muted array stays muted, and one with no receiver says what to use", async () => {
    const rig = await bench({ receiver: { reads: "none" } });
    await expect(readThrough(rig, undefined, [one(1)])).rejects.toThrow(/no receiver.*--probe/);
    await rig.clock.run(rig.array.setMuted(true));
    await expect(readThrough(rig, thirdReading(), [one(1)])).rejects.toThrow(/muted/);
    expect(rig.simulation.device.radiating()).toEqual([null, null]);
  });

  test("an array that is lost with a test setting on it is called so", async () => {
    const rig = await bench();
    const probe = thirdReading(() => rig.array.close().then(() => [1, 0]));
    await expect(readThrough(rig, probe, [one(1), one(2), one(3)])).rejects.toThrow(
      /switch it off/,
    );
  });
});

describe("what instruments say", () => {
  async function reading(connect, end, answer) {
    const [clock, [near, far]] = [new VirtualClock(), linePair("it")];
    answerCommands(far, end, (command) => answer(command, far));
    const probe = await clock.run(connect(near, clock));
    return clock.run(probe.read(3));
  }
  const nanoVna = (text) =>
    reading(
      (line, clock) => connectNanoVna(line, HZ, clock),
      "\r",
      (command) => (command ? `${command}\r\n${text}` : "\r\nch> \r\nNanoVNA Shell\r\nch> "),
    );
  const analyser = (data, mode = "HOLD") =>
    reading(
      (line, clock) => connectScpi(line, HZ, clock),
      "\n",
      (command) =>
        ({ "*IDN?": "Agilent,N5230\n", "SENS:SWE:MODE?": `${mode}\n`, "CALC:DATA? SDATA": data })[
          command
        ] ?? "",
    );
  const program = (answer) =>
    reading(async (line, clock) => connectProgram(line, clock), "\n", answer);

  test("is read as they write it", async () => {
    expect(await nanoVna("2140000000 0.012000000 -0.5 \r\nch> ")).toEqual([0.012, -0.5]);
    expect(await analyser("+1E+000,+2E+000,-3.5E-002,+4E-001,+5E+000,+6E+000\r\n")).toEqual([
      -0.035, 0.4,
    ]);
    expect(await program((beam) => `\n${beam}, -.5\r\n`)).toEqual([3, -0.5]);
    expect(await program(() => "-41.5\n")).toBe(-41.5);
    expect(await program(() => "-inf\n")).toBe(-Infinity);
  });

  test.each([
    [() => nanoVna("frequency range is invalid\r\nch> "), /"frequency range is invalid".*2140 MHz/],
    [() => nanoVna("50000 0.1 0.2 \r\nch> "), /no reading/],
    [() => nanoVna("2140000000 0.1"), /no answer to "scan .*" in 10 s/],
    [() => analyser("9.91E37,9.91E37\n"), /no reading; select a trace of S21/],
    [() => analyser("#18\x1b[2J\n"), /answered "#18\?\[2J"/],
    [() => analyser("1,2,3\n"), /no reading/],
    [() => analyser("1,2\n", "SING"), /sweep did not end in 10 s/],
    [() => program(() => "nan\n"), /"nan", which is no reading/],
    [() => program(() => "1 2 3\n"), /no reading/],
    [() => program(() => ""), /no answer to "3" in 30 s/],
    [() => program((_, far) => (void far.close(), "")), /check it, and start again/],
  ])("is refused when it is no reading (%#)", async (read, message) => {
    await expect(read()).rejects.toThrow(message);
  });
});

test("analysers are reached on a pseudo-terminal and a socket", async () => {
  const instruments = new SimulatedInstruments(() => [2, -4]);
  const addresses = [`nanovna:${await instruments.openNanoVna()}`, await instruments.openScpi(0)];
  for (const address of addresses) {
    const probe = await openAnalyser(address, 2140, systemClock);
    const [i, q] = await probe.read(1);
    expect(q / i).toBe(-2);
    await probe.close();
  }
  await instruments.close();
  await expect(openAnalyser("nanovna:x", undefined, systemClock)).rejects.toThrow(/frequencyMHz/);
  await expect(openAnalyser("gpib:3", 2140, systemClock)).rejects.toThrow(/write nanovna:DEVICE/);
});

test("a program is started once, and its end is named", async () => {
  const probe = openProgram('read a; echo "$a 1"; read a; echo "$a 2"; exit 3', systemClock);
  expect([await probe.read(4), await probe.read(5)]).toEqual([
    [4, 1],
    [5, 2],
  ]);
  await expect(probe.read(1)).rejects.toThrow(/the probe command: it ended with status 3/);
  await probe.close();
});
