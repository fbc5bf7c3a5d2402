import { CsvError, parse } from "csv-parse/sync";
import { InputError } from "../../input/input-error.js";
import { readText } from "../text/read-text.js";

const MAX_TABLE_MIB = 64;
const MAX_LINES = 700_000;
const MAX_LINE_CHARACTERS = 10_000;

export const DELIMITERS = [",", ";", "\t", "|", " "];
/** A spreadsheet's #REF! and #N/A are cells, not comments. */
export const COMMENT_MARK = /^[\s"]*(#(?![A-Z/0]+[!?]|N\/A)|%|!|\/\/|```)/;

export interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

/** A line with no quotation mark. Keeping the cells of a whole calibration would take tens of megabytes. */
class UnsplitRow implements Row {
  constructor(
    readonly line: number,
    private readonly text: string,
    private readonly delimiter: string,
  ) {}

  get cells(): string[] {
    return this.text.split(this.delimiter).map((cell) => cell.trim());
  }

  cellAt(index: number): string {
    const { text, delimiter } = this;
    let start = 0;
    for (let passed = 0; passed < index; passed++) {
      start = text.indexOf(delimiter, start) + 1;
      if (start === 0) return "";
    }
    const end = text.indexOf(delimiter, start);
    return text.slice(start, end < 0 ? text.length : end).trim();
  }
}

/** Empty past the row's end. */
export const cellAt = (row: Row, index: number): string =>
  row instanceof UnsplitRow ? row.cellAt(index) : (row.cells[index] ?? "");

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

/** Gives the lines of a table's file to `interpret`. Every InputError starts with the path. */
export function readTableLines<T>(path: string, interpret: (lines: string[]) => T): Promise<T> {
  return readText(path, MAX_TABLE_MIB, (text) => interpret(splitLines(text)));
}

/** Undefined if a quotation mark does more than wrap a whole cell within the line. */
function splitPlainly(line: string, delimiter: string): string[] | undefined {
  const cells: string[] = [];
  for (let start = 0; start <= line.length;) {
    const isQuoted = line[start] === '"';
    const found = isQuoted ? line.indexOf('"', start + 1) + 1 : line.indexOf(delimiter, start);
    const end = found < 0 ? line.length : found;
    const cell = isQuoted ? line.slice(start + 1, end - 1) : line.slice(start, end);
    if (
      end < start + Number(isQuoted) ||
      cell.includes('"') ||
      (line[end] ?? delimiter) !== delimiter
    ) {
      return undefined;
    }
    cells.push(cell);
    start = end + 1;
  }
  // A list that has grown keeps spare room, which a whole calibration would pay for in every row.
  return cells.slice();
}

/** Calls `take` with each record's cells and its count of lines. */
function splitQuoted(
  lines: readonly string[],
  delimiter: string,
  take: (cells: string[], lineCount: number) => void,
): void {
  let linesTaken = 0;
  parse(lines.join("\n"), {
    delimiter,
    record_delimiter: "\n",
    relax_column_count: true,
    relax_quotes: true,
    ltrim: delimiter !== "\t" && delimiter !== " ",
    max_record_size: MAX_LINE_CHARACTERS,
    on_record(record: string[], info) {
      take(record, info.lines - linesTaken);
      linesTaken = info.lines;
      return null;
    },
  });
}

/** Rows that hold anything, from lines whose first has the given number. */
export function splitRows(lines: readonly string[], firstLine: number, delimiter: string): Row[] {
  const squeezed =
    delimiter === " " ? lines.map((line) => line.trim().replace(/\s+/g, " ")) : lines;
  const rows: Row[] = [];
  let line = firstLine;
  const take = (cells: string[], lineCount: number): void => {
    for (let index = 0; index < cells.length; index++) cells[index] = cells[index]!.trim();
    if (cells.some(Boolean)) rows.push({ line, cells });
    line += lineCount;
  };
  // The full parser is several times slower, so it starts only at the first line that needs it.
  const content = new RegExp(String.raw`[^\s${delimiter}]`);
  for (const text of squeezed) {
    if (!text.includes('"')) {
      if (content.test(text)) rows.push(new UnsplitRow(line, text, delimiter));
      line++;
      continue;
    }
    const cells = splitPlainly(text, delimiter);
    if (!cells) break;
    take(cells, 1);
  }
  try {
    splitQuoted(squeezed.slice(line - firstLine), delimiter, take);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(`line ${line}: a quotation mark is never closed; close it or remove it`);
  }
  return rows;
}
