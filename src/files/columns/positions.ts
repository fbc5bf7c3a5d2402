// The positions that some tools export with their weights. They are only checked: the pattern is
// worked out for one line of elements, at the array file's spacing.
import { InputError } from "../../input/input-error.js";
import { median } from "../../numerics/percentile.js";
import { cellError, cellOf, countValues } from "../csv/cells.js";
import type { Column } from "../csv/header.js";
import type { Row } from "../csv/rows.js";
import { parseTypedNumber } from "../text/typed-number.js";
import type { WeightTable } from "./weight-columns.js";

/** Of the spacing. An element this far out of place turns by 9° at half a wavelength. */
const POSITION_TOLERANCE = 0.05;

/** phased-array-modeling also exports planar arrays, whose element count may match by chance. */
export function refusePlanar({ columns: { x, y }, rows, headerLine }: WeightTable): void {
  if (x && y && [x, y].every((column) => countValues(rows, column) > 1)) {
    throw new InputError(
      `line ${headerLine}: both x and y vary; give the weights of elements along one axis`,
    );
  }
}

/** The column along which the elements reach furthest, if they reach anywhere. */
function axisOf({ columns, others }: WeightTable, rows: readonly Row[]) {
  const axes = [columns.x, columns.y, others.find(({ name }) => name === "z")].flatMap((column) => {
    const positions = rows.map((row) => parseTypedNumber(cellOf(row, column)) ?? NaN);
    const extent = Math.max(...positions) - Math.min(...positions);
    return column && extent > 1e-9 ? { column, positions, extent } : [];
  });
  return axes.sort((a, b) => b.extent - a.extent)[0];
}

/** One in the last decimal place, which is how far printing may have moved two positions apart. */
function resolutionOf(rows: readonly Row[], column: Column): number {
  const decimals = rows.map((row) => /[.,](\d+)$/.exec(cellOf(row, column))?.[1]?.length ?? 0);
  return 10 ** -Math.max(...decimals);
}

/** `rows` are one beam's, from the bottom up. */
export function refuseUneven(table: WeightTable, rows: readonly Row[]): void {
  const axis = axisOf(table, rows);
  if (!axis) return;
  const { column, positions } = axis;
  const steps = positions.slice(1).map((position, n) => position - positions[n]!);
  const step = (positions.at(-1)! - positions[0]!) / steps.length;
  const printing = Math.min(resolutionOf(rows, column), Math.abs(step) / 4);
  const tolerance = POSITION_TOLERANCE * Math.abs(step) + printing;
  const isInPlace = (position: number, n: number): boolean =>
    Math.abs(position - positions[0]! - n * step) <= tolerance;
  if (positions.every(isInPlace)) return;
  const usual = median(steps);
  const oddness = steps.map((each) => Math.abs(each - usual));
  const oddest = oddness.indexOf(Math.max(...oddness));
  const [odd, others] = [steps[oddest]!, usual].map((value) => Number(value.toPrecision(4)));
  throw cellError(
    rows[oddest + 1]!,
    column,
    `the elements are unevenly spaced, ${odd} apart here and ${others} elsewhere; give weights for even spacing, with a weight of 0 in each gap`,
  );
}
