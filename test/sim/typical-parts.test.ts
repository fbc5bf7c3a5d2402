import { expect, test } from "vitest";
import { uniformStates } from "../../hal/states.js";
import { typicalDrift, typicalParts, typicalRowCount } from "../../sim/typical-parts.js";

const steps = { phaseBits: 6, attenuatorStepDb: 0.5, attenuatorRangeDb: 31.5, mute: true };
const array = { elements: 200, beams: 2, states: uniformStates(steps) };
const rows = typicalParts(array, 1);
const rms = (values) => Math.sqrt(values.reduce((sum, x) => sum + x * x, 0) / values.length);

test.each([
  ["amplifiers", (r) => r.element && !r.beam, 1, 180 / Math.sqrt(3)],
  ["paths", (r) => r.beam && r.phaseCode === undefined && r.attenuationCode === undefined, 0.5, 10],
  ["shifters, no bit set", (r) => r.beam && r.phaseCode === 0, 0.02, 0.15],
  [
    "shifters, four bits",
    (r) => r.beam && r.phaseCode === 15,
    Math.hypot(0.16, 0.02),
    Math.hypot(1.6, 0.15),
  ],
  [
    "attenuators, one bit",
    (r) => r.beam && r.attenuationCode === 8,
    Math.hypot(0.06, 0.02),
    Math.hypot(0.4, 0.15),
  ],
])("typical %s have the model's rms errors", (_, isOne, gainDb, phaseDeg) => {
  const drawn = rows.filter(isOne);
  expect(rms(drawn.map((row) => row.gainDb / gainDb))).toBeCloseTo(1, 0.5);
  expect(rms(drawn.map((row) => row.phaseDeg / phaseDeg))).toBeCloseTo(1, 0.5);
});

test("every attenuator turns the phase by 0.8° a dB, and a seed replays the parts", () => {
  const deepest = rows.find((row) => !row.element && row.attenuationCode === 63);
  expect(Math.abs(deepest.phaseDeg - 0.8 * 31.5)).toBeLessThan(3 * Math.sqrt(6));
  expect(rows).toHaveLength(typicalRowCount(array));
  expect(JSON.stringify(typicalParts(array, 1))).toBe(JSON.stringify(rows));
});

test("40 K turns the phases by 12°, differing by a fifth", () => {
  const drift = typicalDrift(2000, 40, 1);
  expect(rms(drift.map(({ phaseDeg }) => phaseDeg - 12))).toBeCloseTo(2.4, 0.5);
});
