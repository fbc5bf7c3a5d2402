import { expect, test } from "vitest";
import { synthesize } from "../../../src/index.js";
import { simulateArray } from "../../../src/sim.js";
import { codesOf } from "../../support/board.js";

const ARRAY = { elements: 8, beams: 1, phaseBits: 4, attenuatorStepDb: 2, attenuatorRangeDb: 20 };
const ERRORS = [
  { element: 2, gainDb: -3, phaseDeg: 40 },
  { element: 6, dead: true },
];

/** With a table on the air, and no receiver of its own. */
async function radiating() {
  const simulated = simulateArray({ array: ARRAY, errors: ERRORS, receiver: "none" });
  const array = await simulated.connect();
  const table = synthesize(
    { rounding: "nearest", rings: [{ innerDeg: 40, outerDeg: 70 }] },
    { array: array.spec },
  );
  await array.push(table);
  return { simulated, array, codes: codesOf(table) };
}

const powerDb = ([i, q]) => 10 * Math.log10(i * i + q * q);

test.each([
  ["I and Q", (reading) => reading],
  ["a power in dB", powerDb],
])("any function that gives %s serves as the receiver", async (_, convert) => {
  const { simulated, array, codes } = await radiating();
  let calls = 0;
  const probe = async () => (calls++, convert(simulated.hear()));
  const { rows, deadElements, readings } = await array.calibrate({ probe, maxReadings: 150 });
  const [first, second] = [1, 2].map((n) => rows.find(({ element }) => element === n));
  expect(second.gainDb - first.gainDb).toBeCloseTo(-3, 1);
  expect(second.phaseDeg - first.phaseDeg).toBeCloseTo(40, 0);
  expect([deadElements, readings, calls]).toEqual([[6], 150, 150]);
  expect(simulated.radiating()).toEqual(codes);
});

test.each([
  ["the signal", (_, stop) => stop.abort(new Error("enough")), /enough/],
  ["a restart", (simulated) => simulated.reboot(), /restarted|muted/],
])("%s halfway is named, and the table is put back", async (_, disturb, cause) => {
  const { simulated, array, codes } = await radiating();
  const stop = new AbortController();
  let calls = 0;
  const probe = () => (++calls === 50 && disturb(simulated, stop), simulated.hear());
  await expect(array.calibrate({ probe, maxReadings: 150, signal: stop.signal })).rejects.toThrow(
    cause,
  );
  expect(simulated.radiating()).toEqual(codes);
});

test("no receiver, a muted array and a path that lacks an element are named", async () => {
  const { simulated, array } = await radiating();
  const probe = () => simulated.hear();
  await expect(array.calibrate()).rejects.toThrow(/no receiver/);
  await expect(array.calibrate({ probe, probePath: [{ element: 1 }] })).rejects.toThrow(
    /^probePath: element 2 has no path/,
  );
  await array.mute();
  await expect(array.calibrate({ probe })).rejects.toThrow(/muted/);
  expect((await array.health()).muted).toBe(true);
});
