// Finds the table of weights in a file, and reads a complex weight from each of its rows.
import { InputError } from "../../input/input-error.js";
import { polar as fromPolar, type Complex } from "../../numerics/complex.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { radians } from "../../rings/geometry.js";
import { headerError, readNumbers } from "../csv/cells.js";
import { findComplexCells, readComplex, type ComplexCells } from "../csv/complex-cells.js";
import { assignColumns, parseTitle, type Column, type TableKind } from "../csv/header.js";
import { noHeaderError, refuseOtherFormats } from "../csv/no-header.js";
import { COMMENT_MARK, type Row } from "../csv/rows.js";
import { findTable, type CsvTable } from "../csv/table.js";
import type { Warn } from "../text/read-text.js";
import { parseTypedNumber } from "../text/typed-number.js";
import { BEAM_NAMES, ELEMENT_NAMES, isLoss, readLossesAsGainsDb } from "./gain-and-phase.js";
import { readPhasesDeg, standsForGain, standsForImaginary } from "./gain-and-phase.js";
import { standsForPhase, standsForReal } from "./gain-and-phase.js";

type Key = "element" | "beam" | "ring" | "x" | "y" | "real" | "imaginary" | "amplitude" | "phase";
export type WeightTable = CsvTable<Key>;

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

/** Tried second: beside a whole weight, a column such as S21 or Q is something else. */
const BENCH_TABLE: TableKind<Key> = {
  ...WEIGHT_TABLE,
  standIns: {
    real: standsForReal,
    imaginary: standsForImaginary,
    amplitude: standsForGain,
    phase: standsForPhase,
  },
};

/** Of the largest weight. Leaves room for a spreadsheet that shows two decimals. */
const AGREEMENT = 0.03;
/** Of the largest amplitude. A window's zero may come out as -1e-17, or -1e-8 in single precision. */
const ROUNDING = 1e-6;

/** Complex cells as the table `beam,real,imag`, followed by the file's own columns. */
function tableOfComplexCells(found: ComplexCells, elements: number): WeightTable {
  const { header, rows, complexColumns } = found;
  const isBeamPerRow = complexColumns.length === elements && rows.length !== elements;
  const isMatrix = complexColumns.length > 1;
  const ownTitles = isBeamPerRow ? [] : (header?.cells ?? []);
  // pandas leaves its index without a title.
  const titles = [
    ...[isMatrix ? "beam" : "", "real", "imag"],
    ...ownTitles.map((title, index) => (complexColumns.includes(index) ? "" : title || "index")),
  ];
  return {
    headerLine: (header ?? rows[0]!).line,
    ...assignColumns(titles.map(parseTitle), WEIGHT_TABLE),
    rows: rows.flatMap((row, rowIndex) =>
      complexColumns.map((column, columnIndex) => {
        const beam = 1 + (isBeamPerRow ? rowIndex : columnIndex);
        const weight = [beam, ...readComplex(row, column)].map(String);
        return { line: row.line, cells: [...weight, ...row.cells.slice(0, ownTitles.length)] };
      }),
    ),
  };
}

/** One real number for each element: a column, a row, or a column beside pandas' index. */
function isListOfReals(lines: readonly string[]): boolean {
  const [first = "", ...rest] = lines.filter((line) => line.trim() && !COMMENT_MARK.test(line));
  const areReal = (cells: readonly string[]): boolean =>
    cells.every((cell) => parseTypedNumber(cell.trim()) !== undefined);
  if (rest.length === 0) return areReal(first.trim().split(/[\s,;]+/));
  if (/^,[^,]+$/.test(first)) return areReal(rest.map((line) => line.replace(/^\d+,/, "")));
  return !/[,;\t]/.test(first) && areReal(rest);
}

/** Names the half of each weight that the file lacks, if it holds the other half alone. */
function refuseHalves(lines: readonly string[]): void {
  const has = (key: Key): boolean =>
    findTable(lines, { ...BENCH_TABLE, isHeader: (found) => found(key) }) !== undefined;
  if (has("phase")) {
    throw new InputError(
      "has phases and no amplitudes; add a column amplitude, with 1 for full drive",
    );
  }
  if (isListOfReals(lines) || has("amplitude")) {
    throw new InputError(
      "holds amplitudes alone, and a taper with no phases points at the horizon; give the columns amplitude,phase_deg, where element n has 360·spacing·(n−1)·cos θ degrees for a ring at θ from nadir",
    );
  }
}

export function findWeightTable(lines: readonly string[], elements: number): WeightTable {
  const table = findTable(lines, WEIGHT_TABLE) ?? findTable(lines, BENCH_TABLE);
  if (table) return table;
  const cells = findComplexCells(lines);
  if (cells) return tableOfComplexCells(cells, elements);
  refuseOtherFormats(lines);
  refuseHalves(lines);
  throw noHeaderError(lines, WEIGHT_TABLE.example);
}

function readAmplitudes(rows: readonly Row[], column: Column, headerLine: number): number[] {
  if (isLoss(column)) return readLossesAsGainsDb(rows, column, headerLine).map(amplitudeOf);
  const values = readNumbers(rows, column);
  if (column.unit === "dB") return values.map(amplitudeOf);
  const largest = values.reduce((most, value) => Math.max(most, value), 0);
  const hasNegative = values.some((value) => value < -ROUNDING * largest);
  // Gain is as often in dB as not; an amplitude is linear unless it shows otherwise.
  const plainlyLinear = !column.unit && !hasNegative && !column.name.endsWith("gain");
  if (column.unit === "linear" || plainlyLinear) return values;
  const remedy = "name it amplitude_db or amplitude_linear";
  throw headerError(headerLine, column, `may be in dB or linear; ${remedy}`);
}

function readPolar({ columns, rows, headerLine }: WeightTable, warn: Warn): Complex[] | undefined {
  if (!columns.amplitude || !columns.phase) return undefined;
  const phases = readPhasesDeg(rows, columns.phase, headerLine, warn).map(radians);
  return readAmplitudes(rows, columns.amplitude, headerLine).map((amplitude, index) =>
    fromPolar(amplitude, phases[index]!),
  );
}

/** One weight for each row. Where a row gives it twice, an edit to one form must not be lost. */
export function readValues(table: WeightTable, warn: Warn): Complex[] {
  const { columns, rows } = table;
  const polar = readPolar(table, warn);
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
