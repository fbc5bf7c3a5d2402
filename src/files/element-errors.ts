import { distance } from "fastest-levenshtein";
import type { ElementError } from "../../hal/states.js";
import type { ArraySpec } from "../array/array-file.js";
import { calibrationSchema, parseCalibration } from "../array/calibration.js";
import { atPlace } from "../input/input-error.js";
import { quoted } from "../input/text.js";
import { validate } from "../input/validate.js";
import { cellError, cellOf, headerError, readNumbers } from "./csv-columns.js";
import { readPhasesDeg, readWholeNumbers, refuseRepeats } from "./csv-columns.js";
import { BEAM_NAMES, ELEMENT_NAMES, type Column, type TableKind } from "./csv-header.js";
import type { CsvTable, Row } from "./csv-table.js";

type Key = "element" | "beam" | "gain" | "phase" | "dead";

const QUALIFIER = "(err|errors?|offset|delta|deviation|corr|corrections?)?";

const ERROR_TABLE: TableKind<Key> = {
  names: {
    element: ELEMENT_NAMES,
    beam: BEAM_NAMES,
    gain: new RegExp(`^(delta|δ)?(gain|amplitude|amp|magnitude|mag)${QUALIFIER}$`),
    phase: new RegExp(`^(delta|δ)?phase${QUALIFIER}$`),
    dead: /^(is)?(dead|failed|faulty|broken)$/,
  },
  isHeader: (has) => has("element") && (has("gain") || has("phase") || has("dead")),
  example: "element,gain_db,phase_deg",
};

/** With the words that spreadsheets in other languages write. */
const YES = /^(true|t|yes|y|1([.,]0+)?|x|dead|wahr|vrai|verdadero|vero|waar|ja|oui)$/i;
const NO = /^(|false|f|no|n|0([.,]0+)?|-|falsch|faux|falso|onwaar|nein|nee|non)$/i;
const REMARKS = /^(|notes?|comments?|remarks?)$/;
const STATE_WORDS = /dead|alive|enabled?|disabled?|active|working|muted?/;
const FEWEST_ROWS_TO_DOUBT_DB = 8;

/** Other columns are passed over, but not one that may hold what a missing column would. */
function refuseStrayColumns({ columns, others, rows, headerLine }: CsvTable<Key>): void {
  for (const column of others.filter(({ name }) => !REMARKS.test(name))) {
    const { name } = column;
    const tellsOfDead =
      distance(name, "dead") <= 1 ||
      STATE_WORDS.test(name) ||
      rows.some((row) => ERROR_TABLE.names.dead.test(cellOf(row, column).toLowerCase()));
    const missing = [
      !columns.dead && tellsOfDead && "dead (true for a dead element)",
      !columns.beam && (distance(name, "beam") <= 1 || name === "ring") && "beam",
      !columns.gain && "gain_db",
      !columns.phase && "phase_deg",
    ].filter(Boolean);
    if (missing.length > 0) {
      throw headerError(
        headerLine,
        column,
        `is unknown; name it ${missing.join(" or ")}, or remove it`,
      );
    }
  }
}

function refuseUndeclaredCorrections({ columns, headerLine }: CsvTable<Key>): void {
  const column = [columns.gain, columns.phase].find((found) => found?.name.includes("corr"));
  if (column) {
    throw headerError(headerLine, column, "holds corrections, not errors; add --corrections");
  }
}

function isDead(row: Row, column: Column | undefined): boolean {
  const cell = cellOf(row, column);
  if (!column || NO.test(cell)) return false;
  if (YES.test(cell)) return true;
  throw cellError(row, column, `is ${quoted(cell)}; give true or false`);
}

/** Errors in dB scatter round 0, and ratios round 1. */
function looksLinear(gains: readonly number[]): boolean {
  const mean = gains.reduce((sum, gain) => sum + gain, 0) / gains.length;
  return (
    gains.length >= FEWEST_ROWS_TO_DOUBT_DB &&
    Math.abs(mean - 1) < 0.15 &&
    gains.every((gain) => gain > 0.4 && gain < 2) &&
    gains.some((gain) => gain !== gains[0])
  );
}

function readGainsDb(rows: readonly Row[], column: Column, headerLine: number): number[] {
  const gains = readNumbers(rows, column);
  const convert = "give dB, which is 20·log10 of an amplitude ratio";
  const onlyDbFits = gains.some((gain) => gain < 0) || gains.every((gain) => gain === 0);
  if (column.unit !== "dB" && (column.unit || !onlyDbFits)) {
    const cause = column.unit ? "is" : "may be";
    throw headerError(headerLine, column, `${cause} linear gain; ${convert}, and name it gain_db`);
  }
  if (looksLinear(gains)) {
    const remedy = `${convert}; if it is dB, list every element and subtract their common 1 dB`;
    throw cellError(rows[0]!, column, `every value is near 1, like linear gain; ${remedy}`);
  }
  return gains;
}

/** Reads a column in the rows that have a value there. */
function byRow(
  rows: readonly Row[],
  column: Column | undefined,
  read: (rows: readonly Row[], column: Column) => number[],
): Map<Row, number> {
  return new Map(column ? read(rows, column).map((value, index) => [rows[index]!, value]) : []);
}

function interpret(table: CsvTable<Key>, array: ArraySpec, corrections: boolean): ElementError[] {
  const { columns, rows, headerLine } = table;
  refuseStrayColumns(table);
  if (!corrections) refuseUndeclaredCorrections(table);
  const elements = readWholeNumbers(rows, columns.element!);
  const withBeam = rows.filter((row) => !/^(|all)$/i.test(cellOf(row, columns.beam)));
  const beams = byRow(withBeam, columns.beam, readWholeNumbers);
  // A dead element has no gain or phase to measure, so anything may stand in those cells.
  const live = rows.filter((row) => !isDead(row, columns.dead));
  const gains = byRow(live, columns.gain, (...part) => readGainsDb(...part, headerLine));
  const phases = byRow(live, columns.phase, (...part) => readPhasesDeg(...part, headerLine));
  const asError = (value = 0): number => (corrections ? 0 - value : value + 0);

  const errors = rows.map((row, index): ElementError => {
    const element = elements[index]!;
    const beam = beams.get(row);
    if (element === 0) {
      throw cellError(row, columns.element!, "there is no element 0; count from 1, at the bottom");
    }
    const error = {
      element,
      ...(beam !== undefined && { beam }),
      gainDb: asError(gains.get(row)),
      phaseDeg: asError(phases.get(row)),
      ...(isDead(row, columns.dead) && { dead: true }),
    };
    return atPlace(`line ${row.line}`, () => parseElementError(error, array));
  });
  refuseRepeats(rows, (index) => {
    const { element, beam } = errors[index]!;
    return `element ${element}${beam ? ` of beam ${beam}` : ""}`;
  });
  return errors.sort(
    (a, b) => (a.beam ?? 0) - (b.beam ?? 0) || (a.element ?? 0) - (b.element ?? 0),
  );
}

function parseElementError(error: ElementError, array: ArraySpec): ElementError {
  // Checked alone, so that a fault is placed by its line and not by its rank in a list.
  validate(calibrationSchema.element, error);
  return parseCalibration([error], array)[0]!;
}

/** A table of element errors. With `corrections`, its rows say what would undo each error. */
export async function readElementErrors(
  path: string,
  array: ArraySpec,
  { corrections = false }: { readonly corrections?: boolean | undefined } = {},
): Promise<ElementError[]> {
  const { readCsvTable } = await import("./csv-table.js");
  return readCsvTable(path, ERROR_TABLE, (table) => interpret(table, array, corrections));
}
