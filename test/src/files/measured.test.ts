import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { parseArray } from "../../../src/array/array-file.js";
import { parseCalibration } from "../../../src/array/calibration.js";
import { readMeasured } from "../../../src/files/measured/measured.js";
import { folder } from "./saved-forms.js";

const STEPS = { phaseBits: 3, attenuatorStepDb: 1.5, attenuatorRangeDb: 3 };
const ARRAY = { elements: 3, beams: 2, frequencyMHz: 2140, ...STEPS };
const VALUES = { e: [1, 2, 3], b: [1, 2], p: [0, 1, 2, 3, 4, 5, 6, 7], a: [0, 1, 2] };

const settings = (varied: string) =>
  varied
    .split("")
    .reduce(
      (all, key) => all.flatMap((rest) => VALUES[key].map((value) => ({ ...rest, [key]: value }))),
      [{ e: 1, b: 1, p: 0, a: 0 }],
    );

/** Errors in dB and degrees, of parts that are all alike and of parts that each differ. */
const alike = ({ e, p, a }) => [-6 - e / 4 + p / 10 - a / 5, 170 + 100 * e + 3 * p + 7 * a];
const unlike = ({ e, b, p, a }) => alike({ e, p, a }).map((x) => x + (e * b * (1 + p - a)) / 20);

/** A folder of files, each named by `nameOf` and holding what an analyser would see. */
function bench(sweeps, errorOf: (setting) => number[] = alike) {
  const root = mkdtempSync(join(folder, "bench-"));
  for (const [varied, nameOf] of sweeps) {
    for (const setting of settings(varied)) {
      const [gainDb, phaseDeg] = errorOf(setting) as [number, number];
      const s21 = `${gainDb - 1.5 * setting.a} ${(phaseDeg + 45 * setting.p) % 360}`;
      const path = join(root, nameOf(setting));
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, `# MHz S DB R 50\n2140 -20 0 ${s21} -60 0 -20 0\n`);
    }
  }
  const read = (patterns, array = {}) =>
    readMeasured(
      patterns.map((pattern) => join(root, pattern)),
      parseArray({ ...ARRAY, ...array }),
    );
  return { root, read };
}

/** The most by which the rows that hold, added up, miss the truth. */
function worstMiss(rows, errorOf, varied = "ebpa") {
  const checked = parseCalibration(rows, parseArray(ARRAY));
  const misses = settings(varied).flatMap(({ e, b, p, a }) => {
    let [gainDb, phaseDeg] = errorOf({ e, b, p, a });
    for (const row of checked) {
      const { element = e, beam = b, phaseCode = p, attenuationCode = a } = row;
      if (element !== e || beam !== b || phaseCode !== p || attenuationCode !== a) continue;
      [gainDb, phaseDeg] = [gainDb - row.gainDb, phaseDeg - row.phaseDeg];
    }
    return [gainDb, phaseDeg - 360 * Math.round(phaseDeg / 360)].map(Math.abs);
  });
  return Math.max(...misses);
}

const CHANNELS = ["e", ({ e }) => `ch${e}.s2p`, "ch{element}.s2p"];
const SHIFTER = ["p", ({ p }) => `ps${p}.s2p`, "ps{phase_code}.s2p"];
const ATTENUATOR = ["a", ({ a }) => `att${a}.s2p`, "att{attenuation_code}.s2p"];
const BEAMS = ["eb", ({ e, b }) => `b${b}/${e}.s2p`, "b{beam}/{element}.s2p"];
const SHIFTERS = ["ebp", (s) => `b${s.b}e${s.e}p${s.p}.s2p`, "b{beam}e{element}p{phase_code}.s2p"];
const ATTENUATORS = [
  "eba",
  (s) => `b${s.b}e${s.e}a${s.a}.s2p`,
  "b{beam}e{element}a{attenuation_code}.s2p",
];
const GRID = [
  "ebpa",
  ({ e, b, p, a }) =>
    `${b}/00${e}/${e}_${45 * p}deg_${String(1.5 * a).replace(".", "p")}dB_17h.s2p`,
  "{beam}/{element:03d}/{element}_{phase_deg}deg_{attenuation_db}dB_*.s2p",
];
const BOTH = "p{phase_code}a{attenuation_code}.s2p";
const both = ({ p, a }) => `p${p}a${a}.s2p`;

test.each([
  ["each element", [CHANNELS], alike, "eb"],
  ["one pattern twice", [CHANNELS, CHANNELS], alike, "eb"],
  ["each element and one of each part", [ATTENUATOR, SHIFTER, CHANNELS], alike, "ebpa"],
  ["one of each part", [SHIFTER, ATTENUATOR], alike, "pa"],
  [
    "each code with the other at 0",
    [
      ["p", both, BOTH],
      ["a", both, BOTH],
    ],
    alike,
    "pa",
  ],
  ["each element, and again for each beam", [BEAMS, CHANNELS], unlike, "eb"],
  ["every chip", [SHIFTERS, ATTENUATORS], unlike, "ebpa"],
  ["every chip, and wider sweeps", [SHIFTER, SHIFTERS, ATTENUATORS, CHANNELS], unlike, "ebpa"],
  ["every state, named in degrees and dB", [GRID], unlike, "ebpa"],
])("counts each path once, from %s", async (_, sweeps, errorOf, varied) => {
  const { rows, warnings } = await bench(sweeps, errorOf).read(sweeps.map((sweep) => sweep[2]));
  expect(worstMiss(rows, errorOf, varied)).toBeLessThan(1e-9);
  expect(warnings).toEqual([]);
});

test("a part measured on a fixture of its own gives only how its codes differ", async () => {
  const channels = bench([CHANNELS]);
  const fixture = bench([SHIFTER], (setting) => alike(setting).map((value) => value + 11));
  const patterns = [
    join(channels.root, "ch{element}.s2p"),
    join(fixture.root, "ps{phase_code}.s2p"),
  ];
  const { rows } = await readMeasured(patterns, parseArray(ARRAY));
  expect(worstMiss(rows, alike, "ep")).toBeLessThan(1e-9);
});

test("names of hardware that delays become the codes of tables", async () => {
  const { read } = bench([["p", ({ p }) => `ps${(8 - p) % 8}.s2p`]]);
  const { rows } = await read(["ps{phase_code}.s2p"], { phaseSign: "delay" });
  expect(worstMiss(rows, alike, "p")).toBeLessThan(1e-9);
  await expect(read(["ps{phase_code}.s2p"])).rejects.toThrow('put "phaseSign: delay"');
});

test("names that are the codes of tables stay so on hardware that delays", async () => {
  const { rows, warnings } = await bench([SHIFTER]).read([SHIFTER[2]], { phaseSign: "delay" });
  expect(worstMiss(rows, alike, "p")).toBeLessThan(1e-9);
  expect(warnings).toEqual([expect.stringContaining("taken as tables' codes")]);
});

test("warns of beams left out, and of codes whose errors do not add up", async () => {
  const beams = await bench([BEAMS]).read([BEAMS[2]], { beams: 4 });
  expect(beams.warnings).toEqual([expect.stringContaining("has no file for beams 3 to 4")]);
  const grid = await bench([["pa", both]], ({ p, a }) => [0, 3 * (p % 2) * a]).read([BOTH]);
  expect(grid.warnings).toEqual([expect.stringContaining("do not add up")]);
});

test("names every gap", async () => {
  const { root, read } = bench([CHANNELS, SHIFTERS]);
  for (const name of ["ch2", "b2e3p4", "b2e3p5", "b2e3p7"]) rmSync(join(root, `${name}.s2p`));
  await expect(read([CHANNELS[2]], { elements: 6 })).rejects.toThrow(
    "ch{element}.s2p: leaves gaps, with no file for elements 2, 4 to 6;",
  );
  await expect(read([SHIFTERS[2]])).rejects.toThrow("phase codes 4 to 5, 7 of element 3 of beam 2");
});

const faulty = bench([
  CHANNELS,
  SHIFTER,
  ["e", ({ e }) => `zero${e - 1}.s2p`],
  ["e", ({ e }) => `again${e}.s2p`],
  ["p", ({ p }) => `${30 * p}deg.s2p`],
]);

test.each([
  [["channel{element}.s2p"], {}, /channel\{element\}\.s2p: matches no file: .*such names as/],
  [["none/ch{element}.s2p"], {}, "is missing or empty"],
  [["ch{elemnt}.s2p"], {}, 'unknown field "{elemnt}"; did you mean "{element}"?'],
  [["ch1.s2p"], {}, "does not say which element or code each file is"],
  [["ch{element}{beam}.s2p"], {}, "two fields touch"],
  [["zero{element}.s2p"], {}, /zero0\.s2p: .*number them from 1/],
  [["ch{element}.s2p"], { elements: 2 }, "ch3.s2p: {element} is 3, and the array has 1 to 2"],
  [
    ["ps{phase_code}.s2p"],
    { phaseBits: 2 },
    "ps4.s2p: {phase_code} is 4, and the array has 0 to 3",
  ],
  [["{phase_deg}deg.s2p"], {}, "120deg.s2p: {phase_deg} is 120, which is no state"],
  [["ch{element}.s2p", "again{element}.s2p"], {}, /again1\.s2p: element 1 is given twice.*ch1/],
  [["ch{element}.s2p"], { frequencyMHz: 900 }, /ch1\.s2p: line 2: the sweep runs from/],
  [["ch{element}.s2p"], { frequencyMHz: undefined }, "frequencyMHz: is missing"],
])("refuses %j on %j", async (patterns, array, message) => {
  await expect(faulty.read(patterns, array)).rejects.toThrow(message);
});

test("refuses a sweep in which the phase never moved", async () => {
  const { read } = bench([SHIFTER], ({ p }) => [0, -45 * p]);
  await expect(read([SHIFTER[2]])).rejects.toThrow("do not follow the phase codes");
});
