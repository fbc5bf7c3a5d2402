import { expect, test } from "vitest";
import { simulateArray } from "../../../src/sim.js";

test("a simulated board reports as dead only what is dead in every beam and state", async () => {
  const errors = [
    { element: 2, dead: true },
    { element: 3, beam: 1, dead: true },
    { element: 4, phaseCode: 0, dead: true },
    { element: 5, attenuationCode: 7, dead: true },
  ];
  const array = await simulateArray({ array: { elements: 8 }, errors }).connect();
  expect((await array.health()).deadElements).toEqual([2]);
  await array.close();
});
