import { expect, test } from "vitest";
import { z } from "zod";
import { InputError } from "../../../src/input/input-error.js";
import { channelName, parsePlan, planSchema } from "../../../src/rings/plan.js";

const ring = { innerDeg: 20, outerDeg: 30 };

test("defaults are filled in, and the result is a plan itself", () => {
  const plan = parsePlan({ rings: [ring, { innerKm: 15, outerKm: 17, channel: 2 }] });
  expect(plan).toMatchObject({
    altitudeKm: 20,
    earth: "flat",
    method: "sinc-cosine",
    rounding: "shaped",
    rings: [{ channel: "A", alpha: 1 }, { channel: "2" }],
  });
  expect(plan.rings[0]).not.toHaveProperty("name");
  expect(parsePlan(JSON.parse(JSON.stringify(plan)))).toStrictEqual(plan);
});

test("the schema can be published", () => {
  expect(z.toJSONSchema(planSchema, { io: "input" }).required).toEqual(["rings"]);
});

test("channels have distinct names past Z", () => {
  expect([0, 25, 26, 53].map(channelName)).toEqual(["A", "Z", "A2", "B3"]);
});

const named = { ...ring, name: "a" };

test.each([
  [{ rings: [{ innerDeg: 30, outerDeg: 20 }] }, /rings #1: innerDeg 30 is not less than outerDeg/],
  [{ rings: [{ innerKm: 5, outerKm: 5 }] }, /innerKm 5 is not less than outerKm 5/],
  [{ rings: [{ innerDeg: 20, outerKm: 30 }] }, /has innerDeg, outerKm; give centerDeg and tauDeg/],
  [{ rings: [{ ...ring, centerDeg: 25, tauDeg: 5 }] }, /has centerDeg, tauDeg, innerDeg/],
  [{ rings: [{}] }, /has no edges/],
  [{ rings: [{ ...ring, alpha: 1.5 }] }, /alpha: is 1.5; give at most 1/],
  [{ rings: [{ ...ring, outerDeg: NaN }] }, /outerDeg: is NaN; give a finite number/],
  [{ rings: [ring], altitude: 20 }, /did you mean "altitudeKm"/],
  [{ rings: [named, named] }, /rings #2 \("a"\): ring 1 has this name too/],
  [{ rings: [] }, /at least 1/],
  [{ rings: Array.from({ length: 65 }, () => ring) }, /at most 64/],
  [{ rings: [ring], flatOnGround: true }, /set method: minimax/],
  [{ rings: [ring], keepOut: [{ innerDeg: 60, maxLevelDb: -50 }] }, /keepOut #1: has innerDeg;/],
])("bad plan %# gets one clear message", (plan, message) => {
  expect(() => parsePlan(plan)).toThrow(InputError);
  expect(() => parsePlan(plan)).toThrow(message);
});
