import { CsvError, parse } from "csv-parse/sync";
import { atPlace, InputError } from "../input/input-error.js";
import { quoted } from "../input/text.js";
import { assignColumns, keyOf, parseTitle, unitOf } from "./csv-header.js";
import type { Column, TableKind } from "./csv-header.js";
import { readText } from "./read-text.js";

const MAX_TABLE_MIB = 32;
const MAX_LINES = 600_000;
const MAX_LINE_CHARACTERS = 10_000;
const MAX_LINES_ABOVE_HEADER = 200;
const DELIMITERS = [",", ";", "\t", "|", " "];
const COMMENT_MARK = /^[\s"]*(#(?![A-Z/0]+[!?]|N\/A)|%|!|\/\/|```)/;

export interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

export interface CsvTable<Key extends string> {
  readonly headerLine: number;
  readonly columns: Partial<Record<Key, Column>>;
  /** Columns with a title that this kind of table does not know. */
  readonly others: readonly Column[];
  readonly rows: readonly Row[];
}

/** Rows that hold anything, from lines whose first has the given number. */
function splitRows(lines: readonly string[], firstLine: number, delimiter: string): Row[] {
  const squeezed =
    delimiter === " " ? lines.map((line) => line.trim().replace(/\s+/g, " ")) : lines;
  const rows: Row[] = [];
  let line = firstLine;
  try {
    parse(squeezed.join("\n"), {
      delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim: delimiter !== "\t" && delimiter !== " ",
      max_record_size: MAX_LINE_CHARACTERS,
      on_record(record: string[], info) {
        const cells = record.map((cell) => cell.trim());
        if (cells.some(Boolean)) rows.push({ line, cells });
        line = firstLine + info.lines;
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(`line ${line}: a quotation mark is never closed; close it or remove it`);
  }
  return rows;
}

function titlesIn(line: string, delimiter: string): string[] {
  try {
    return [...(splitRows([line], 1, delimiter)[0]?.cells ?? [])];
  } catch {
    // A title row may hold a lone quotation mark.
    return [];
  }
}

interface Header {
  readonly delimiter: string;
  readonly titles: readonly string[];
  /** How many of the columns are known. */
  readonly score: number;
}

/** The line as a header, if it can be one. It tells the delimiter, as decimal commas could not. */
function asHeader<Key extends string>(line: string, kind: TableKind<Key>): Header | undefined {
  // numpy writes the header as a comment, so one counts, though for less than any other line.
  const bare = line.replace(/^\s*[#%!]+ *(?=["\p{L}])/u, "");
  const readings = DELIMITERS.flatMap((delimiter) => {
    const titles = titlesIn(bare, delimiter);
    const keys = titles.map((title, place) => keyOf(parseTitle(title, place), kind));
    const isProse = delimiter === " " && keys.includes(undefined);
    if (isProse || !kind.isHeader((key) => keys.includes(key))) return [];
    return { delimiter, titles, score: keys.filter(Boolean).length + (bare === line ? 100 : 0) };
  });
  return readings.sort((a, b) => b.score - a.score)[0];
}

/** The best header above the first numbers, since a title may name some columns too. */
function findHeader<Key extends string>(
  lines: readonly string[],
  kind: TableKind<Key>,
): Header & { index: number } {
  let best: (Header & { index: number }) | undefined;
  for (const [index, line] of lines.slice(0, MAX_LINES_ABOVE_HEADER + 1).entries()) {
    const header = asHeader(line, kind);
    if (header && header.score >= (best?.score ?? 0)) best = { ...header, index };
    if (best && !header && /\p{Nd}/u.test(line) && !COMMENT_MARK.test(line)) break;
  }
  if (best) return best;
  const first = lines.findIndex((line) => line.trim() !== "" && !COMMENT_MARK.test(line));
  const cause = first < 0 ? "is empty" : `line ${first + 1}: ${quoted(lines[first]!)} is no header`;
  throw new InputError(`${cause}; start the table with a row such as ${kind.example}`);
}

function splitLines(text: string): string[] {
  const lines = text.split("\n", MAX_LINES + 1);
  if (lines.length > MAX_LINES) {
    throw new InputError(`has more than the limit of ${MAX_LINES} lines; check the path`);
  }
  const long = lines.findIndex((line) => line.length > MAX_LINE_CHARACTERS);
  if (long >= 0) {
    throw new InputError(
      `line ${long + 1}: longer than ${MAX_LINE_CHARACTERS} characters; give each element a row`,
    );
  }
  return lines;
}

const isUnitCell = (cell: string): boolean => unitOf(cell.replace(/[()[\]]/g, "")) !== undefined;

/** A row under the header such as `-,dB,deg`. */
const isUnitsRow = ({ cells }: Row): boolean =>
  cells.every((cell) => !/\d/.test(cell)) &&
  cells.some((cell) => isUnitCell(cell) || /^(-|\(.*\)|\[.*\])$/.test(cell));

/** Drops a remark at the end of the row, and refuses any other cell that has no column. */
function fitToHeader({ line, cells }: Row, width: number): Row {
  const last = cells.findIndex((cell, index) => index >= width - 1 && /(^|\s)#( |$)/.test(cell));
  const kept =
    last < 0 ? cells : [...cells.slice(0, last), cells[last]!.replace(/(^|\s)#.*/s, "").trim()];
  if (kept.slice(width).some(Boolean)) {
    throw new InputError(
      `line ${line}: ${kept.length} cells under ${width} headers; name every column, and with decimal commas separate the cells with semicolons`,
    );
  }
  return { line, cells: kept };
}

function parseCsvTable<Key extends string>(text: string, kind: TableKind<Key>): CsvTable<Key> {
  const lines = splitLines(text);
  const { index, delimiter, titles } = findHeader(lines, kind);
  const body = lines
    .slice(index + 1)
    .map((line) => (COMMENT_MARK.test(line) || line === lines[index] ? "" : line));
  const rows = splitRows(body, index + 2, delimiter);
  const units = rows[0] && isUnitsRow(rows[0]) ? rows.shift()!.cells : [];
  const header = titles.map((title, place) =>
    parseTitle(isUnitCell(units[place] ?? "") ? `${title} ${units[place]}` : title, place),
  );
  const width = titles.findLastIndex(Boolean) + 1;
  return {
    headerLine: index + 1,
    ...atPlace(`line ${index + 1}`, () => assignColumns(header, kind)),
    rows: rows.map((row) => fitToHeader(row, width)),
  };
}

/** Finds the table in a file, however it was saved, and gives it to `interpret`. */
export function readCsvTable<Key extends string, T>(
  path: string,
  kind: TableKind<Key>,
  interpret: (table: CsvTable<Key>) => T,
): Promise<T> {
  return readText(path, MAX_TABLE_MIB, (text) => interpret(parseCsvTable(text, kind)));
}
