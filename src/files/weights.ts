import type { ArraySpec } from "../array/array-file.js";
import { InputError } from "../input/input-error.js";
import { zeroVector, type ComplexVector } from "../numerics/complex-vector.js";
import { amplitudeOf } from "../numerics/decibels.js";
import { radians } from "../rings/geometry.js";
import { cellError, cellOf, headerError, readNumbers } from "./csv-columns.js";
import { readPhasesDeg, readWholeNumbers, refuseRepeats } from "./csv-columns.js";
import { BEAM_NAMES, ELEMENT_NAMES, type Column, type TableKind } from "./csv-header.js";
import type { CsvTable, Row } from "./csv-table.js";
import { parseTypedNumber } from "./typed-number.js";

type Key = "element" | "beam" | "ring" | "x" | "y" | "real" | "imaginary" | "amplitude" | "phase";
type Complex = readonly [re: number, im: number];

const WEIGHT_TABLE: TableKind<Key> = {
  names: {
    element: ELEMENT_NAMES,
    beam: BEAM_NAMES,
    ring: /^ring$/,
    x: /^x$/,
    y: /^y$/,
    real: /^(weights?|w)?(real|re)(part|w)?$/,
    imaginary: /^(weights?|w)?(imaginary|imag|im)(part|w)?$/,
    amplitude: /^(weights?|w)?(amplitude|ampl?|magnitude|mag|abs|gain)$/,
    phase: /^(weights?|w)?(phase|angle|arg)$/,
  },
  isHeader: (has) => (has("real") && has("imaginary")) || (has("amplitude") && has("phase")),
  example: "element,amplitude,phase_deg",
};

/** Of the largest weight. Leaves room for a spreadsheet that shows two decimals. */
const AGREEMENT = 0.03;

function readAmplitudes(rows: readonly Row[], column: Column, headerLine: number): number[] {
  const values = readNumbers(rows, column);
  const hasNegative = values.some((value) => value < 0);
  if (column.unit === "dB") return values.map(amplitudeOf);
  // Gain is as often in dB as not; an amplitude is linear unless it shows otherwise.
  const plainlyLinear = !column.unit && !hasNegative && !column.name.endsWith("gain");
  if (column.unit === "linear" || plainlyLinear) return values;
  const remedy = "name it amplitude_db or amplitude_linear";
  throw headerError(headerLine, column, `may be in dB or linear; ${remedy}`);
}

function readPolar({ columns, rows, headerLine }: CsvTable<Key>): Complex[] | undefined {
  if (!columns.amplitude || !columns.phase) return undefined;
  const phases = readPhasesDeg(rows, columns.phase, headerLine).map(radians);
  return readAmplitudes(rows, columns.amplitude, headerLine).map((amplitude, index) => [
    amplitude * Math.cos(phases[index]!),
    amplitude * Math.sin(phases[index]!),
  ]);
}

/** One weight for each row. Where a row gives it twice, an edit to one form must not be lost. */
function readValues(table: CsvTable<Key>): Complex[] {
  const { columns, rows } = table;
  const polar = readPolar(table);
  if (!columns.real || !columns.imaginary) return polar!;
  const imaginary = readNumbers(rows, columns.imaginary);
  const values = readNumbers(rows, columns.real).map((re, i): Complex => [re, imaginary[i]!]);
  const largest = values.reduce((most, value) => Math.max(most, Math.hypot(...value)), 0);
  const differing = (polar ?? []).findIndex(
    ([re, im], i) => Math.hypot(re - values[i]![0], im - values[i]![1]) > AGREEMENT * largest,
  );
  if (differing < 0) return values;
  throw new InputError(
    `line ${rows[differing]!.line}: the real and imaginary parts disagree with the magnitude and phase; remove the pair of columns that is out of date`,
  );
}

const countValues = (rows: readonly Row[], column: Column): number =>
  new Set(rows.map((row) => parseTypedNumber(cellOf(row, column)))).size;

/** With no element column the rows' order counts, unless another column seems to number them. */
function refuseShuffled({ columns, others, rows, headerLine }: CsvTable<Key>): void {
  if (columns.element) return;
  for (const column of others) {
    const cells = rows.map((row) => cellOf(row, column));
    const counts = cells.every((cell) => /^\d+$/.test(cell) && Number(cell) <= rows.length);
    const falls = cells.some((cell, index) => Number(cell) < Number(cells[index - 1]));
    if (counts && falls && countValues(rows, column) === rows.length) {
      throw headerError(headerLine, column, "seems to number the rows; name it element");
    }
  }
}

/** phased-array-modeling also exports planar arrays, whose element count may match by chance. */
function refusePlanar({ columns: { x, y }, rows, headerLine }: CsvTable<Key>): void {
  if (x && y && [x, y].every((column) => countValues(rows, column) > 1)) {
    throw new InputError(
      `line ${headerLine}: both x and y vary; give the weights of elements along one axis`,
    );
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
function groupByBeam({ columns, rows }: CsvTable<Key>, array: ArraySpec): (readonly Row[])[] {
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

function interpret(table: CsvTable<Key>, array: ArraySpec, conjugate: boolean): ComplexVector[] {
  refusePlanar(table);
  refuseShuffled(table);
  const values = new Map(readValues(table).map((value, index) => [table.rows[index]!, value]));
  return groupByBeam(table, array).map((rows, beamIndex, groups) => {
    const beam = groups.length > 1 ? `beam ${beamIndex + 1} ` : "";
    const indices = readIndices(rows, table.columns.element);
    if (rows.length !== array.elements) {
      throw new InputError(
        `${beam}has ${rows.length} weights and the array ${array.elements} elements; give a row for each element, or an array file with elements: ${rows.length}`,
      );
    }
    const weights = zeroVector(array.elements);
    for (const [place, row] of rows.entries()) {
      const [re, im] = values.get(row)!;
      if (!(Math.hypot(re, im) < 1e100)) {
        throw new InputError(`line ${row.line}: the weight is too large; scale the largest to 1`);
      }
      weights.re[indices[place]!] = re;
      weights.im[indices[place]!] = conjugate ? 0 - im : im;
    }
    if (weights.re.some(Boolean) || weights.im.some(Boolean)) return weights;
    throw new InputError(`${beam}has only weights of 0; give at least one element an amplitude`);
  });
}

/** Weights made elsewhere: one vector for each beam, from element 1 up, at the file's own scale. */
export async function readWeights(
  path: string,
  array: ArraySpec,
  { conjugate = false }: { readonly conjugate?: boolean | undefined } = {},
): Promise<ComplexVector[]> {
  const { readCsvTable } = await import("./csv-table.js");
  return readCsvTable(path, WEIGHT_TABLE, (table) => interpret(table, array, conjugate));
}
