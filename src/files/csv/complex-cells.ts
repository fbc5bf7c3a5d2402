// Weights as numpy, pandas, MATLAB and Julia write them: a complex number in each cell.
import { InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";
import type { Complex } from "../../numerics/complex.js";
import { parseTypedNumber } from "../text/typed-number.js";
import { COMMENT_MARK, DELIMITERS, splitRows, type Row } from "./rows.js";

const NUMBER = String.raw`(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?`;
const COMPLEX = new RegExp(`^(?:([+-]?${NUMBER})(?=[+-]))?([+-]?${NUMBER})(?:[ij]|im)$`, "i");

/** `(1+0j)`, `1j`, `-0-1i` or a real number. */
function parseComplex(cell: string): Complex | undefined {
  const bare = cell.replace(/^\((.*)\)$/, "$1");
  const [, real = "0", imaginary] = COMPLEX.exec(bare) ?? ["", bare, "0"];
  const [re, im] = [parseTypedNumber(real), parseTypedNumber(imaginary!)];
  return re === undefined || im === undefined ? undefined : [re, im];
}

const hasImaginaryPart = (cell: string): boolean =>
  /[ijm]\)?$/i.test(cell) && parseComplex(cell) !== undefined;

/** Closes up `1.0 + 2.0i` and the `1+-2j` of older numpy, and drops the brackets of a list. */
const closedUp = (line: string): string =>
  line
    .replace(/[\u2010-\u2015\u2212]/g, "-")
    .replace(/^\s*\[+|\]+[,;]?\s*$/g, "")
    .replace(/(?<=\d) +([+-]) +(?=[\d.])/g, "$1")
    .replaceAll("+-", "-");

/** The delimiter that leaves a complex number in a cell of the line, and most cells numbers. */
function delimiterOf(line: string): string | undefined {
  // A comma comes last but for the space, since it may also be a decimal mark.
  const candidates = [...DELIMITERS.filter((mark) => !", ".includes(mark)), ",", " "];
  const splits = (mark: string): boolean =>
    line.split(mark).some((cell) => hasImaginaryPart(cell.replaceAll('"', "").trim()));
  return (
    candidates.find((mark) => line.trim().includes(mark) && splits(mark)) ??
    (splits(";") ? ";" : undefined)
  );
}

export interface ComplexCells {
  /** The row above the numbers, if it has a cell for each of their columns. */
  readonly header: Row | undefined;
  readonly rows: readonly Row[];
  /** The indices of the columns that hold complex numbers. */
  readonly complexColumns: readonly number[];
}

/** Undefined if no cell is a complex number. */
export function findComplexCells(lines: readonly string[]): ComplexCells | undefined {
  const body = lines.map((line) => (COMMENT_MARK.test(line) ? "" : closedUp(line)));
  const sample = body.find((line) => /\d\.?[ij]/i.test(line) && delimiterOf(line));
  if (sample === undefined) return undefined;
  const all = splitRows(body, 1, delimiterOf(sample)!);
  const { cells } = all.find((row) => row.cells.some(hasImaginaryPart)) ?? { cells: [] };
  const isNumber = (cell = ""): boolean => parseComplex(cell) !== undefined;
  // pandas titles its columns 0, 1, 2, so a row of data is one with numbers wherever the sample has.
  const first = all.findIndex((row) =>
    cells.every((cell, index) => !isNumber(cell) || isNumber(row.cells[index])),
  );
  const rows = all.slice(first);
  // Beside other rows, a column of real numbers is an index or a position. In a lone row it is a weight.
  const isWeight = all.length === 1 ? isNumber : hasImaginaryPart;
  const complexColumns = [...cells.keys()].filter((index) =>
    rows.some((row) => isWeight(row.cells[index] ?? "")),
  );
  const above = all[first - 1];
  const header = above?.cells.length === cells.length ? above : undefined;
  return complexColumns.length > 0 ? { header, rows, complexColumns } : undefined;
}

export function readComplex({ line, cells }: Row, index: number): Complex {
  const value = parseComplex(cells[index] ?? "");
  if (value) return value;
  throw new InputError(
    `line ${line}: ${quoted(cells[index] ?? "")} is no complex number; write it as 0.5-0.2j`,
  );
}
