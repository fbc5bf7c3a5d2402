import { expect, test } from "vitest";
import { parseArray } from "../../../src/array/array-file.js";
import { BIAS, example } from "./bench.js";

const parse = (file) => parseArray({ driver: "adar1000", ...file });
const chip = (address, elements, more = {}) => ({ select: 0, address, elements, ...more });
const point = (code, bypassedDb, attenuatedDb) => ({ code, bypassedDb, attenuatedDb });

test("with no chips listed, the wiring is in order", () => {
  expect(parse({ elements: 200 })).toEqual(parse(example("adar1000-200")));
});

test("the counts come from the chips, and the result is a valid file itself", () => {
  const array = parse({ chips: [chip(0, [3, null, 1, 2]), chip(1, [1, 2, 3], { beam: 2 })] });
  expect(array).toMatchObject({ elements: 3, beams: 2 });
  expect(parseArray(array)).toEqual(array);
});

test.each([
  [{ elements: 3, chips: [chip(0, [1, 2, 3, 4])] }, /address 0\), channel 4: feeds element 4/],
  [{ chips: [chip(0, [1, 2]), chip(1, [1], { beam: 2 })] }, /element 2 of beam 2: not wired/],
  [{ beams: 1, chips: [chip(0, [1, 2], { beam: 2 })] }, /is on beam 2, and beams is 1/],
  [{ chips: [chip(0, [1, 2], { port: 1 })] }, /none is on port 0/],
  [{ chips: [chip(4, [1, 2])] }, /address/],
  [{ chips: [chip(0, [1, 2], { biasOn: BIAS.biasOn })] }, /give both, or neither/],
  [{ elements: 1024, beams: 17 }, /more than 4096 chips/],
  [{ phaseBits: 6 }, /phaseBits: the ADAR1000's states are its own/],
  [{ gainCurve: [point(127, 0, 15), point(4, 22, 37)] }, /give gains, not losses/],
  [{ gainCurve: [point(4, 0, -15), point(4, -1, -16)] }, /code 4: listed twice/],
  [{ gainCurve: [point(4, 0, -15), point(127, -22, -37)] }, /not above that of code 4/],
  [{ phaseCurveDeg: Array.from({ length: 128 }, (_, n) => -2.8125 * n) }, /sign in phaseSign/],
])("bad file %#", (file, message) => {
  expect(() => parse(file)).toThrow(message);
});
