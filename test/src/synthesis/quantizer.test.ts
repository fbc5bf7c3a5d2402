import fc from "fast-check";
import { expect, test } from "vitest";
import { uniformStates } from "../../../hal/states.js";
import { cosDeg } from "../pattern/reference.js";
import { nearestCodesOf as codesOf } from "./cases.js";

const sixBits = (mute = true) =>
  uniformStates({ phaseBits: 6, attenuatorStepDb: 0.5, attenuatorRangeDb: 31.5, mute });

test("phases round the circle", () => {
  const pairs = [357, 358, 359.5, 360, -0.1, -90].map((deg) => [1, deg]);
  expect(codesOf(pairs, sixBits()).phase).toEqual([63, 0, 0, 0, 0, 48]);
});

test("tiny weights are off or at the floor, never a high code", () => {
  const pairs = [1, 0, 1e-6, 10 ** (-45 / 20), 10 ** (-37 / 20)].map((size) => [size, 0]);
  expect(codesOf(pairs, sixBits()).attenuation).toEqual([0, null, null, null, 63]);
  expect(codesOf(pairs, sixBits(false)).attenuation).toEqual([0, 63, 63, 63, 63]);
});

test("calibration takes an error away, and a beam's own row adds to the common one", () => {
  const errors = [
    { element: 2, gainDb: 3, phaseDeg: 22.5 },
    { element: 2, beam: 2, gainDb: 1, phaseDeg: 22.5 },
    { element: 3, gainDb: 0, phaseDeg: 0, dead: true },
  ];
  const flat = [1, 2, 3].map(() => [1, 0]);
  expect(codesOf(flat, sixBits(), errors)).toEqual({
    phase: [0, 60, 0],
    attenuation: [0, 6, null],
  });
  expect(codesOf(flat, sixBits(), errors, 1)).toEqual({
    phase: [0, 56, 0],
    attenuation: [0, 8, null],
  });
});

test("one nearly dead element does not hold the others down", () => {
  const flat = [1, 2, 3].map(() => [1, 0]);
  const { attenuation } = codesOf(flat, sixBits(), [{ element: 1, gainDb: -40, phaseDeg: 0 }]);
  expect(attenuation).toEqual([0, 0, 0]);
});

test("the nearest of uneven, unsorted and tied states is found", () => {
  const list = (min, max) => fc.array(fc.integer({ min, max }), { minLength: 1, maxLength: 40 });
  const wanted = fc.tuple(fc.integer({ min: -7200, max: 7200 }), fc.integer({ min: -500, max: 0 }));
  const property = fc.property(list(-360, 720), list(-40, 0), wanted, (phaseDeg, gains, tenths) => {
    const gainDb = [0, ...gains.toSorted((a, b) => b - a)];
    const [deg, levelDb] = tenths.map((value) => value / 10);
    const pairs = [
      [1, 0],
      [10 ** (levelDb / 20), deg],
    ];
    const { phase, attenuation } = codesOf(pairs, { phaseDeg, gainDb, mute: false });
    const alignments = phaseDeg.map((state) => cosDeg(state - deg));
    expect(alignments[phase[1]]).toBeCloseTo(Math.max(...alignments), 9);
    const gaps = gainDb.map((state) => Math.abs(state - levelDb));
    expect(gaps[attenuation[1]]).toBeCloseTo(Math.min(...gaps), 9);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
