import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseArray } from "../../../src/array/array-file.js";
import { boundsOf } from "../../../src/array/calibration.js";
import { readElementErrors } from "../../../src/files/element-errors.js";
import { saved, TABLE_FORMS } from "./saved-forms.js";

const array = parseArray({ elements: 2000, beams: 2 });
const read = (text, options?) => readElementErrors(saved(text), boundsOf(array), options);
const HEADER = "element,gain_db,phase_deg";

const rows = "1,0.25,-99,false\n2,-1.125,-101,false\n7,0,0,true\n12,0.5,-179.9,false\n";
const errors = [
  { element: 1, gainDb: 0.25, phaseDeg: -99 },
  { element: 2, gainDb: -1.125, phaseDeg: -101 },
  { element: 7, gainDb: 0, phaseDeg: 0, dead: true },
  { element: 12, gainDb: 0.5, phaseDeg: -179.9 },
];

describe.each([`${HEADER},dead`, "Element,Gain (dB),Phase (°),Dead"])("under %s", (header) => {
  test.each(TABLE_FORMS)("saved with %s", async (_, save) => {
    expect(await read(save(`${header}\n${rows}`))).toEqual(errors);
  });
});

test.each([
  "element,gainDb,phaseDeg,dead",
  "Element #,Gain error [dB],Phase error [degrees],Dead?",
  "Element No.,Amplitude in dB,Phase/º,Failed",
  "element,gain,phase,dead",
  "element,gain,phase,dead\n-,(dB),°,",
])("reads the header %j", async (header) => {
  expect(await read(`${header}\n${rows}`)).toEqual(errors);
});

const one = (fields) => [{ element: 3, gainDb: 0, phaseDeg: 0, ...fields }];

test.each([
  [`${HEADER}\n`, []],
  ["element,phase_deg\n3,20", one({ phaseDeg: 20 })],
  ["element,dead\n3,WAHR", one({ dead: true })],
  [`${HEADER},dead\n3,-inf,,1`, one({ dead: true })],
  [`${HEADER},dead\n3,1,2`, one({ gainDb: 1, phaseDeg: 2 })],
  [`${HEADER},beam\n3,0,0,2`, one({ beam: 2 })],
  [`${HEADER},beam\n3,0,0,`, one({})],
  [`,${HEADER},serial\n0,3,0,0,A17`, one({})],
  [`${HEADER}\n3,-0.5 dB,12°`, one({ gainDb: -0.5, phaseDeg: 12 })],
  [`${HEADER}\n3,(0.5),１２`, one({ gainDb: -0.5, phaseDeg: 12 })],
  ["# element gain_db phase_deg\n3.000e+00  5e-01 -2.0e+01", one({ gainDb: 0.5, phaseDeg: -20 })],
  [`element,Phase (rad)\n3,${-Math.PI / 2}`, one({ phaseDeg: -90 })],
  ["element;phase_deg\n3;0\n1.000;0", [...one({}), ...one({ element: 1000 })]],
])("reads %j", async (text, expected) => {
  expect(await read(text)).toEqual(expected);
});

test("corrections are errors with the other sign", async () => {
  const text = "element,gain_correction_db,phase_correction_deg\n3,0.5,-20";
  expect(await read(text, { corrections: true })).toEqual(one({ gainDb: -0.5, phaseDeg: 20 }));
  await expect(read(text)).rejects.toThrow(/line 1, .*holds corrections/);
});

const ratios = [1.02, 0.97, 1.1, 0.91, 1, 1.04, 0.88, 0.99].map((g, n) => `${n + 1},${g},0`);

test.each([
  [
    `Title\n\n${HEADER}\n3,0,0\n# again\n3,1,1`,
    "line 6: element 3 is listed twice, first on line 4",
  ],
  [`${HEADER},notes\n1,0,0,"a\nb"\n0,0,0`, 'line 4, column "element": there is no element 0'],
  [`${HEADER}\n2001,0,0`, "line 2: element 2001: the array has 2000 elements"],
  [`${HEADER},beam\n1,0,0,3`, "line 2: element 1 of beam 3: the array has"],
  [`${HEADER}\n1,500,0`, "line 2: gainDb: is 500; give at most 100"],
  [`${HEADER}\n1.5,0,0`, 'line 2, column "element": is "1.5"; give a whole number'],
  [`${HEADER}\n1,NaN,0`, 'line 2, column "gain_db": is "NaN"'],
  [`${HEADER}\n#REF!,0,0`, 'line 2, column "element": is "#REF!"'],
  [`${HEADER}\n1,0.5`, 'line 2, column "phase_deg": is empty'],
  [`${HEADER}\n1,0,5,12,3`, "line 2: 5 cells under 3 headers"],
  [`${HEADER}\n1,0,0\n2,"0,0\n3,0,0`, "line 3: a quotation mark is never closed"],
  [`${HEADER},dead\n1,0,0,maybe`, 'line 2, column "dead": is "maybe"; give true or false'],
  [`${HEADER}\n${ratios.join("\n")}`, /line 2, .*like linear gain/],
  ["element,Gain (linear),phase_deg\n1,0.9,0", /line 1, .*is linear gain/],
  ["element,gain,phase_deg\n1,0.9,0", /line 1, .*may be linear gain/],
  ["element,gain_db,phase\n1,0,1.57", /line 1, .*may be degrees or radians/],
  ["element,gain_db,phse_deg\n1,0,20", /"phse_deg": is unknown; name it phase_deg/],
  ["element,Gain (%),phase_deg\n1,90,0", /is unknown; name it gain_db/],
  [`${HEADER},status\n1,0,0,DEAD`, /"status": is unknown; name it dead/],
  [`${HEADER},enabled\n1,0,0,0`, /"enabled": is unknown; name it dead/],
  [`${HEADER},Gain\n1,0,0,0`, /line 1: "gain_db" and "Gain" give the same thing/],
  [
    "1,0.5,20\n2,0.1,3",
    `line 1: "1,0.5,20" is no header; start the table with a row such as ${HEADER}`,
  ],
  ["", "is empty"],
  [`${HEADER}\n1,\x1b[2J,0`, String.raw`is "\u001b[2J"`],
])("refuses %j", async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test("any text gives rows or an InputError", async () => {
  const piece = fc.constantFrom(...',;\t"\n\n# -.012'.split(""), "element", "gain_db", "dead", "°");
  const text = fc.tuple(
    fc.constantFrom("", `${HEADER}\n`),
    fc.array(piece, { maxLength: 30, size: "max" }),
  );
  await fc.assert(
    fc.asyncProperty(text, async ([header, pieces]) => {
      const outcome = await read(header + pieces.join("")).catch((error) => error);
      expect(Array.isArray(outcome) ? "InputError" : outcome.name).toBe("InputError");
    }),
    { seed: 6, numRuns: 500 },
  );
});
