import { atPlace, InputError } from "../../input/input-error.js";
import { assignColumns, keyOf, parseTitle, unitOf } from "./header.js";
import type { Column, TableKind } from "./header.js";
import { COMMENT_MARK, DELIMITERS, splitRows, type Row } from "./rows.js";

const MAX_LINES_ABOVE_HEADER = 200;

export interface CsvTable<Key extends string> {
  readonly headerLine: number;
  readonly columns: Partial<Record<Key, Column>>;
  /** Columns with a title that this kind of table does not know. */
  readonly others: readonly Column[];
  readonly rows: readonly Row[];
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
): (Header & { index: number }) | undefined {
  let best: (Header & { index: number }) | undefined;
  for (const [index, line] of lines.slice(0, MAX_LINES_ABOVE_HEADER + 1).entries()) {
    const header = asHeader(line, kind);
    if (header && header.score >= (best?.score ?? 0)) best = { ...header, index };
    if (best && !header && /\p{Nd}/u.test(line) && !COMMENT_MARK.test(line)) break;
  }
  return best;
}

const isUnitCell = (cell: string): boolean => unitOf(cell.replace(/[()[\]]/g, "")) !== undefined;

/** A row under the header such as `-,dB,deg`. */
const isUnitsRow = ({ cells }: Row): boolean =>
  cells.every((cell) => !/\d/.test(cell)) &&
  cells.some((cell) => isUnitCell(cell) || /^(-|\(.*\)|\[.*\])$/.test(cell));

/** Drops a remark at the end of the row, and refuses any other cell that has no column. */
function fitToHeader(row: Row, width: number): Row {
  const { line, cells } = row;
  if (cells.length <= width && !cells.at(-1)!.includes("#")) return row;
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

/** The table in a file's lines, however it was saved. Undefined if no line is its header. */
export function findTable<Key extends string>(
  lines: readonly string[],
  kind: TableKind<Key>,
): CsvTable<Key> | undefined {
  const found = findHeader(lines, kind);
  if (!found) return undefined;
  const { index, delimiter, titles } = found;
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
