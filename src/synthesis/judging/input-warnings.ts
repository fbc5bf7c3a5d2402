// Warnings about a plan or an array that is valid, but unlikely to be what was meant.
import type { ArraySpec } from "../../array/array-file.js";
import { quoted } from "../../input/text.js";
import { formatEdges } from "../../rings/edges.js";
import type { Plan } from "../../rings/plan.js";
import type { Cell } from "../table.js";

/** Floors are levels against the cell's peak, so they are negative, and a CIR is positive. */
function limitSignWarnings({ require: limits }: Plan): string[] {
  const floors = (["maxGroundFloorDb", "maxSkyFloorDb"] as const).flatMap((key) => {
    const limitDb = limits[key] ?? 0;
    if (limitDb <= 0) return [];
    return `${key} is ${limitDb}, which allows a floor above the cell's peak; for ${limitDb} dB under it, give ${-limitDb}`;
  });
  const { minCirDb = 0 } = limits;
  if (minCirDb >= 0) return floors;
  return [
    ...floors,
    `minCirDb is ${minCirDb}, which allows interference above the carrier; for ${-minCirDb} dB under it, give ${-minCirDb}`,
  ];
}

function patternWarnings(cells: readonly Cell[], { elementPattern }: ArraySpec): string[] {
  if (!Array.isArray(elementPattern)) return [];
  const angles = elementPattern.map(({ angleDeg }) => angleDeg);
  const [firstDeg, lastDeg] = [Math.min(...angles), Math.max(...angles)];
  const cell = cells.find(({ innerDeg, outerDeg }) => innerDeg < firstDeg || outerDeg > lastDeg);
  if (!cell) return [];
  return [
    `elementPattern runs only from ${firstDeg}° to ${lastDeg}°, and is taken as level beyond, where ${quoted(cell.name)} lies (${formatEdges(cell)}); give the gain from 0° to 180° from nadir`,
  ];
}

export function inputWarnings(cells: readonly Cell[], plan: Plan, array: ArraySpec): string[] {
  return [...limitSignWarnings(plan), ...patternWarnings(cells, array)];
}
