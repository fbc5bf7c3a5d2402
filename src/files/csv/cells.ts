import { InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";
import {
  isMinusInfinity,
  mayGroupThousands,
  parseTypedNumber,
  thousandsAdvice,
} from "../text/typed-number.js";
import { unitOf, type Column } from "./header.js";
import { cellAt, type Row } from "./rows.js";

export const cellOf = (row: Row, column: Column | undefined): string =>
  column ? cellAt(row, column.index) : "";

export const atColumn = (line: number, column: Column, message: string): string =>
  `line ${line}, column ${quoted(column.title)}: ${message}`;

export function headerError(line: number, column: Column, message: string): InputError {
  return new InputError(atColumn(line, column, message));
}

export function cellError(row: Row, column: Column, message: string): InputError {
  return headerError(row.line, column, message);
}

function readNumber(row: Row, column: Column): number {
  const cell = cellOf(row, column);
  const plain = parseTypedNumber(cell);
  if (plain !== undefined) return plain;
  if (column.unit === "dB" && isMinusInfinity(cell)) return -Infinity;
  // A cell may repeat its column's unit, as in "12°".
  const suffix = /(?<=\d)\s*([^\d\s.,]+)$/.exec(cell);
  const repeatsUnit = suffix && column.unit && unitOf(suffix[1]!) === column.unit;
  const value = repeatsUnit ? parseTypedNumber(cell.slice(0, suffix.index)) : undefined;
  if (value !== undefined) return value;
  const remedy = row.cells.some((other) => parseTypedNumber(other) !== undefined)
    ? "give a number"
    : "give a number, or start the line with # if it is a comment";
  throw cellError(row, column, `is ${cell === "" ? "empty" : quoted(cell)}; ${remedy}`);
}

export function readNumbers(rows: readonly Row[], column: Column): number[] {
  const grouped = rows.find((row) => mayGroupThousands(cellOf(row, column)));
  if (grouped && rows.some((row) => cellOf(row, column).includes("."))) {
    throw cellError(grouped, column, thousandsAdvice(cellOf(grouped, column)));
  }
  return rows.map((row) => readNumber(row, column));
}

/** Elements, beams and codes. Beside a plain 999, 1,000 and 1.000 are a thousand. */
export function readWholeNumbers(rows: readonly Row[], column: Column): number[] {
  const plain = /^\d{1,9}$/;
  const hasPlain = rows.some((row) => plain.test(cellOf(row, column)));
  return rows.map((row) => {
    const cell = cellOf(row, column);
    if (plain.test(cell)) return Number(cell);
    const grouped = /^[1-9][.,'’\s]\d{3}$/.test(cell) && (hasPlain || !/[.,]000$/.test(cell));
    const value = grouped ? Number(cell.replace(/\D/, "")) : readNumber(row, column);
    if (Number.isInteger(value) && value >= 0) return value;
    throw cellError(row, column, `is ${quoted(cell)}; give a whole number`);
  });
}

/** Refuses the second of two rows for the same thing. */
export function refuseRepeats(rows: readonly Row[], describe: (index: number) => string): void {
  const lines = new Map<string, number>();
  for (const [index, { line }] of rows.entries()) {
    const thing = describe(index);
    const first = lines.get(thing);
    if (first !== undefined) {
      throw new InputError(
        `line ${line}: ${thing} is listed twice, first on line ${first}; keep one row`,
      );
    }
    lines.set(thing, line);
  }
}

/** How many different numbers the column holds. */
export const countValues = (rows: readonly Row[], column: Column): number =>
  new Set(rows.map((row) => parseTypedNumber(cellOf(row, column)))).size;
