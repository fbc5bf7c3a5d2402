import fc from "fast-check";
import { expect, test } from "vitest";
import { parseArray } from "../../../src/array/array-file.js";
import { MAX_CALIBRATION_ROWS, parseCalibration } from "../../../src/array/calibration.js";

const array = parseArray({ elements: 8, beams: 2, phaseBits: 4 });
const parse = (rows) => parseCalibration(rows, array);

test("rows may name a kind of part, an element, or one chip of one beam", () => {
  const rows = [
    { phaseCode: 15, gainDb: -0.3, phaseDeg: 2.1 },
    { attenuationCode: 15, gainDb: 0.1, phaseDeg: 8 },
    { beam: 2, attenuationCode: 63, gainDb: 0.1, phaseDeg: 8 },
    { element: 7, gainDb: -0.4, phaseDeg: 112.5 },
    { element: 7, phaseCode: 0, gainDb: 0, phaseDeg: 1 },
    { element: 7, attenuationCode: 0, gainDb: 0, phaseDeg: 1 },
    { element: 7, beam: 2, phaseCode: 0, gainDb: 0.05, phaseDeg: -0.6 },
  ];
  expect(parse(rows)).toStrictEqual(rows);
});

test("nil is absent, a value left out is 0, and whole turns are dropped", () => {
  expect(
    parse([
      { element: null, beam: null, phaseCode: 3, attenuationCode: null, dead: null },
      { element: 1, phaseDeg: -3700 },
    ]),
  ).toStrictEqual([
    { phaseCode: 3, gainDb: 0, phaseDeg: 0 },
    { element: 1, gainDb: 0, phaseDeg: -100 },
  ]);
});

test.each([
  [{ phaseCode: 16 }, "every element at phase code 16: the array's phase codes are 0 to 15"],
  [{ element: 1, attenuationCode: 64 }, "the array's attenuation codes are 0 to 63"],
  [{ phaseCode: 1, attenuationCode: 1 }, "has both codes"],
  [{ beam: 1, gainDb: 1 }, "has neither an element nor a code"],
  [{ element: 9 }, "element 9: the array has 8 elements"],
  [{ beam: 3, phaseCode: 0 }, "the array has 8 elements and 2 beams"],
  [{ phaseCode: 2 }, "every element at phase code 2 is listed twice, first on row 1"],
  [{ phaseCode: -1 }, "phaseCode: is -1; give at least 0"],
  [{ phaseCode: 1.5 }, "phaseCode: is 1.5; give a whole number"],
  [{ element: 1, gainDb: NaN }, "gainDb: is NaN; give a finite number"],
  [{ element: 1, phaseDeg: 9.91e37 }, "phaseDeg: is 9.91e+37"],
  [{ phase_code: 1 }, 'unknown key "phase_code"; did you mean "phaseCode"?'],
  [[1, 2], "is a list; give a map"],
  [null, "is empty; give a map"],
])("refuses %j by its row", (row, message) => {
  expect(() => parse([{ phaseCode: 2 }, row])).toThrow(/^row 2: /);
  expect(() => parse([{ phaseCode: 2 }, row])).toThrow(message);
});

test("refuses what is no list, and too long a list before it looks at a row", () => {
  expect(() => parse({ element: 1 })).toThrow("is a map; give a list");
  expect(() => parse(Array.from({ length: MAX_CALIBRATION_ROWS + 1 }))).toThrow("over the limit");
});

test("the quick check and the schema agree", () => {
  const value = fc.constantFrom(0, 1, 2, -1, 0.5, 101, 1e9, NaN, null, undefined, true, "1");
  const keys = ["element", "beam", "phaseCode", "attenuationCode", "gainDb", "phaseDeg", "dead"];
  const row = fc
    .dictionary(fc.constantFrom(...keys), value, { maxKeys: 2 })
    .map((changes) => ({ element: 1, gainDb: 0, phaseDeg: 0, ...changes }));
  const outcome = (given) => {
    try {
      return parse([given]);
    } catch (error) {
      return String(error);
    }
  };
  // Only the schema sees an object with no prototype.
  const property = fc.property(row, (plain) => {
    expect(outcome(plain)).toEqual(outcome(Object.assign(Object.create(null), plain)));
  });
  fc.assert(property, { seed: 11, numRuns: 1000 });
});
