import type { ArraySpec } from "../array/array-file.js";
import { InputError } from "../input/input-error.js";
import { zeroVector, type ComplexVector } from "../numerics/complex-vector.js";
import { isPort } from "./columns/gain-and-phase.js";
import { refusePlanar, refuseUneven } from "./columns/positions.js";
import { findWeightTable, readValues, type WeightTable } from "./columns/weight-columns.js";
import { cellError, cellOf, countValues, headerError, readWholeNumbers } from "./csv/cells.js";
import { atColumn, refuseRepeats } from "./csv/cells.js";
import type { Column } from "./csv/header.js";
import { readTableLines, type Row } from "./csv/rows.js";
import { warningsOf, type Warn } from "./text/read-text.js";

/** With no such column the rows' order counts, unless another column seems to number them. */
function elementColumn({ columns, others, rows, headerLine }: WeightTable): Column | undefined {
  if (columns.element) return columns.element;
  const shuffled = others.find((column) => {
    const cells = rows.map((row) => cellOf(row, column));
    const counts = cells.every((cell) => /^\d+$/.test(cell) && Number(cell) <= rows.length);
    const falls = cells.some((cell, index) => Number(cell) < Number(cells[index - 1]));
    return counts && falls && countValues(rows, column) === rows.length;
  });
  if (!shuffled || isPort(shuffled)) return shuffled;
  throw headerError(headerLine, shuffled, "seems to number the rows; name it element");
}

/** Ports such as P8 or J3, or those of several beams, may number the elements or only name their cables. */
function warnOfUnsortedPorts(table: WeightTable, rows: readonly Row[], warn: Warn): void {
  for (const column of table.others.filter(isPort)) {
    const ports = rows.map((row) => Number(/\d+$/.exec(cellOf(row, column))?.[0]));
    const falls = ports.some((port, index) => port < ports[index - 1]!);
    if (!falls || new Set(ports).size < rows.length) continue;
    const doubt = "is out of order, and the rows' order counts, from the bottom element up";
    warn(atColumn(table.headerLine, column, `${doubt}; sort the rows, or add a column element`));
  }
}

/** Counted from 0 or from 1: as every element must be listed, the lowest number tells which. */
function readIndices(rows: readonly Row[], column: Column | undefined): number[] {
  if (!column) return rows.map((_, index) => index);
  const numbers = readWholeNumbers(rows, column);
  refuseRepeats(rows, (index) => `element ${numbers[index]}`);
  const first = numbers.includes(0) ? 0 : 1;
  const beyond = numbers.findIndex((number) => number - first >= rows.length);
  if (beyond < 0) return numbers.map((number) => number - first);
  const listed = new Set(numbers);
  const missing = numbers.findIndex((_, index) => !listed.has(index + first)) + first;
  const message = `element ${missing} has no row; list every element, with 0 for one that is off`;
  throw cellError(rows[beyond]!, column, message);
}

/** The rows of each beam, from beam 1 up. */
function groupByBeam({ columns, rows }: WeightTable, array: ArraySpec): (readonly Row[])[] {
  const column = columns.beam ?? columns.ring;
  if (!column || rows.length === 0) return [rows];
  const groups: Row[][] = [];
  for (const [index, beam] of readWholeNumbers(rows, column).entries()) {
    if (beam < 1 || beam > array.beams) {
      throw cellError(rows[index]!, column, `is ${beam}; give a beam from 1 to ${array.beams}`);
    }
    (groups[beam - 1] ??= []).push(rows[index]!);
  }
  return Array.from(groups, (group: Row[] | undefined, index) => {
    if (group) return group;
    throw new InputError(`beam ${index + 1} has no rows; number the beams from 1, with no gap`);
  });
}

function interpret(
  table: WeightTable,
  array: ArraySpec,
  conjugate: boolean,
  warn: Warn,
): ComplexVector[] {
  refusePlanar(table);
  const numbering = elementColumn(table);
  const values = new Map(
    readValues(table, warn).map((value, index) => [table.rows[index]!, value]),
  );
  const groups = groupByBeam(table, array);
  if (!numbering) warnOfUnsortedPorts(table, groups[0]!, warn);
  return groups.map((rows, beamIndex) => {
    const beam = groups.length > 1 ? `beam ${beamIndex + 1} ` : "";
    const indices = readIndices(rows, numbering);
    if (rows.length !== array.elements) {
      throw new InputError(
        `${beam}has ${rows.length} weights and the array ${array.elements} elements; give a row for each element, or an array file with elements: ${rows.length}`,
      );
    }
    const upwards: Row[] = [];
    for (const [place, row] of rows.entries()) upwards[indices[place]!] = row;
    refuseUneven(table, upwards);
    const weights = zeroVector(array.elements);
    for (const [n, row] of upwards.entries()) {
      const [re, im] = values.get(row)!;
      if (!(Math.hypot(re, im) < 1e100)) {
        throw new InputError(`line ${row.line}: the weight is too large; scale the largest to 1`);
      }
      weights.re[n] = re;
      weights.im[n] = conjugate ? 0 - im : im;
    }
    if (weights.re.some(Boolean) || weights.im.some(Boolean)) return weights;
    throw new InputError(`${beam}has only weights of 0; give at least one element an amplitude`);
  });
}

/** Weights made elsewhere: one vector for each beam, from element 1 up, at the file's own scale. */
export function readWeights(
  path: string,
  array: ArraySpec,
  options: { readonly conjugate?: boolean | undefined; readonly warn?: Warn | undefined } = {},
): Promise<ComplexVector[]> {
  const warn = warningsOf(path, options.warn);
  return readTableLines(path, (lines) =>
    interpret(findWeightTable(lines, array.elements), array, options.conjugate ?? false, warn),
  );
}
