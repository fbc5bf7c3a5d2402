import fc from "fast-check";
import { expect, test } from "vitest";
import {
  groundKm,
  horizonDeg,
  nadirAngleDeg,
  ringAreaKm2,
  slantRangeKm,
  uOf,
} from "../../../src/rings/geometry.js";

test("a ring at 17° from 20 km has a radius of 6.11 km, not 65.4", () => {
  expect(groundKm(17, 20, "flat")).toBeCloseTo(6.11, 2);
});

test("the area at 30° ± 5° is the exact 342.9 km², not the paper's 339.4", () => {
  const [inner, outer] = [25, 35].map((deg) => groundKm(deg, 20, "flat"));
  expect(ringAreaKm2(inner, outer, "flat")).toBeCloseTo(342.9, 1);
});

test("the Earth's curve adds almost 2 km at 75°", () => {
  const extraKm = groundKm(75, 20, "round") - groundKm(75, 20, "flat");
  expect(extraKm).toBeGreaterThan(1.6);
  expect(extraKm).toBeLessThan(2);
});

test("a hemisphere has an area of 2πR²", () => {
  expect(ringAreaKm2(0, (Math.PI / 2) * 6371, "round") / 6371 ** 2).toBeCloseTo(2 * Math.PI, 9);
});

test("nothing lies past the horizon", () => {
  expect(groundKm(90, 20, "flat")).toBe(Infinity);
  expect(groundKm(85.5, 20, "round")).toBe(Infinity);
  expect(horizonDeg(20, "round")).toBeCloseTo(85.466, 3);
  expect(nadirAngleDeg(900, 20, "round")).toBe(horizonDeg(20, "round"));
});

test("angles, distances and slant ranges agree", () => {
  const km = fc.double({ min: 0, max: 300, noNaN: true });
  const altitude = fc.double({ min: 15, max: 50, noNaN: true });
  const property = fc.property(km, altitude, fc.constantFrom("flat", "round"), (x, h, earth) => {
    const angleDeg = nadirAngleDeg(x, h, earth);
    expect(groundKm(angleDeg, h, earth)).toBeCloseTo(x, 6);
    const [r, orbit] = [6371, 6371 + h];
    const byCosines = Math.sqrt(r * r + orbit * orbit - 2 * r * orbit * Math.cos(x / r));
    const rangeKm = earth === "flat" ? Math.hypot(x, h) : byCosines;
    expect(slantRangeKm(uOf(angleDeg), h, earth)).toBeCloseTo(rangeKm, 5);
  });
  fc.assert(property, { seed: 1 });
});
