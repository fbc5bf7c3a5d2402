import { expect, test } from "vitest";
import { synthesize } from "../../src/index.js";
import { inCell, radiatedDb, STEP_DEG, worstCirDb } from "../support/nec.js";

const ARRAY = { elements: 80 };

/**
 * What each ring radiates, and that less one element's pattern, since a table's figures are those
 * of the array alone. That pattern is the middle element's among its neighbours, which bend it.
 */
function solve({ array, rings }) {
  const phase = Array.from({ length: array.elements }, () => 0);
  const middleAlone = {
    phase,
    attenuation: phase.map((_, n) => (n === array.elements / 2 ? 0 : null)),
  };
  const [elementDb, ...patternsDb] = radiatedDb(array, [middleAlone, ...rings]);
  const factorsDb = patternsDb.map((levelsDb) =>
    levelsDb.map((levelDb, at) => levelDb - elementDb[at]),
  );
  return { patternsDb, factorsDb };
}

/** Along its axis a dipole radiates nothing, so there is no array factor to be had there. */
const OFF_AXIS = { innerDeg: 5, outerDeg: 175 };

test.each([0.5, 0.55])(
  "at a spacing of %d, coupled dipoles put the −3 dB contours where the table has its edges",
  (spacing) => {
    const rings = [40, 55, 70].map((centerDeg) => ({ centerDeg, tauDeg: 12 }));
    const table = synthesize({ rings }, { array: { ...ARRAY, spacing } });
    const found = solve(table).factorsDb.map((levelsDb) => {
      const factorDb = inCell(levelsDb, OFF_AXIS);
      const edgeDb = Math.max(...factorDb) - 3;
      const isLit = (levelDb) => levelDb >= edgeDb;
      const edges = [factorDb.findIndex(isLit), factorDb.findLastIndex(isLit)];
      return edges.map((at) => OFF_AXIS.innerDeg + at * STEP_DEG);
    });
    // To 0.15°, where the rings are 6° to 10° wide.
    const near = (angleDeg) => expect.closeTo(angleDeg, -Math.log10(2 * 0.15));
    expect(found).toEqual(
      table.rings.map(({ innerDeg, outerDeg }) => [innerDeg, outerDeg].map(near)),
    );
  },
);

test("minimax rings stay flat on coupled dipoles, and keep the paper's 43 dB", () => {
  const rings = [
    { innerDeg: 15, outerDeg: 28 },
    { innerDeg: 42, outerDeg: 55 },
  ];
  const table = synthesize({ method: "minimax", rings }, { array: ARRAY });
  const { patternsDb, factorsDb } = solve(table);
  for (const [beam, levelsDb] of patternsDb.entries()) {
    const cellDb = inCell(factorsDb[beam], rings[beam]);
    expect(Math.max(...cellDb) - Math.min(...cellDb)).toBeLessThan(0.5);
    const skyDb = inCell(levelsDb, { innerDeg: 90, outerDeg: 180 });
    expect(Math.max(...inCell(levelsDb, rings[beam])) - Math.max(...skyDb)).toBeGreaterThan(10);
  }
  expect(worstCirDb(patternsDb, rings)).toBeGreaterThan(43);
});
