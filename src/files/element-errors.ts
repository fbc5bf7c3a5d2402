import type { ElementError } from "../../hal/states.js";
import { checkRowCount, RowChecker, type CalibrationBounds } from "../array/calibration.js";
import { compareRows, hasCode, MAX_ERROR_DB, rowOf } from "../array/calibration-row.js";
import { median } from "../numerics/percentile.js";
import { cellError, cellOf, readWholeNumbers } from "./csv-columns.js";
import type { Column } from "./csv-header.js";
import { readTableLines, type Row } from "./csv-rows.js";
import { findTable } from "./csv-table.js";
import { checkStrayColumns, ERROR_TABLE, isDead, readGainsDb } from "./error-columns.js";
import { refuseUndeclaredCorrections, type ErrorTable } from "./error-columns.js";
import { readPhasesDeg } from "./gain-and-phase.js";
import { noHeaderError, refuseOtherFormats } from "./no-header.js";
import { warningsOf, type Warn } from "./read-text.js";

/** A key that is left open, as people, numpy, MATLAB and R write it. */
const ANY = /^(|all|any|\*|-|nan|na)$/i;

/** Parts scatter by about 1 dB round 0, so a larger gain that most rows share is not scatter. */
const TELLING_OFFSET_DB = 1.5;
const FEWEST_ROWS_TO_SHOW_OFFSET = 4;

/** A value for each row that `hasValue`, and undefined for the others. */
function readWhere(
  rows: readonly Row[],
  column: Column | undefined,
  hasValue: (row: Row) => boolean,
  read: (rows: readonly Row[], column: Column) => number[],
): (number | undefined)[] {
  if (!column) return [];
  const chosen = rows.filter(hasValue);
  const values = read(chosen, column);
  let next = 0;
  return rows.map((row) => (row === chosen[next] ? values[next++] : undefined));
}

function interpret(
  table: ErrorTable,
  bounds: CalibrationBounds,
  corrections: boolean,
  warn: Warn,
): ElementError[] {
  const { columns, rows, headerLine } = table;
  checkRowCount(rows.length);
  checkStrayColumns(table, warn);
  if (!corrections) refuseUndeclaredCorrections(table);
  const readKeys = (column: Column | undefined): (number | undefined)[] =>
    readWhere(rows, column, (row) => !ANY.test(cellOf(row, column)), readWholeNumbers);
  const elements = readKeys(columns.element);
  const beams = readKeys(columns.beam);
  const phaseCodes = readKeys(columns.phaseCode);
  const attenuationCodes = readKeys(columns.attenuationCode);
  // A dead element has no gain or phase to measure, so anything may stand in those cells.
  const isLive = (row: Row): boolean => !isDead(row, columns.dead);
  const gains = readWhere(rows, columns.gain, isLive, (...part) =>
    readGainsDb(...part, table, warn),
  );
  const phases = readWhere(rows, columns.phase, isLive, (...part) =>
    readPhasesDeg(...part, headerLine, warn),
  );
  const asError = (value = 0): number => (corrections ? 0 - value : value + 0);

  const errors = rows.map((row, index) => {
    if (elements[index] === 0) {
      throw cellError(row, columns.element!, "there is no element 0; count from 1, at the bottom");
    }
    return rowOf({
      element: elements[index],
      beam: beams[index],
      phaseCode: phaseCodes[index],
      attenuationCode: attenuationCodes[index],
      // Tools write -999.99 or -inf for a path that gives nothing.
      gainDb: Math.max(asError(gains[index]), -MAX_ERROR_DB),
      phaseDeg: asError(phases[index]),
      dead: !isLive(row) || undefined,
    });
  });
  const checker = new RowChecker(
    bounds,
    () => errors,
    (index) => `line ${rows[index]!.line}`,
  );
  for (const error of errors) checker.next(error);
  return errors.sort(compareRows);
}

/**
 * Elements with no row count as exact. That is wrong if the others' rows are raw measurements,
 * which show in a gain that they all share.
 */
function warnOfPartialSweep(errors: readonly ElementError[], elements: number, warn: Warn): void {
  const own = errors.filter((row) => !hasCode(row));
  for (const beam of new Set(own.map((row) => row.beam))) {
    const listed = own.filter((row) => row.beam === beam || (row.dead && row.beam === undefined));
    const unlisted = elements - new Set(listed.map(({ element }) => element)).size;
    const gains = listed.filter(({ dead }) => !dead).map(({ gainDb }) => gainDb);
    if (unlisted === 0 || gains.length < FEWEST_ROWS_TO_SHOW_OFFSET) continue;
    const offsetDb = median(gains);
    const sharing = gains.filter((gain) => Math.abs(gain - offsetDb) < Math.abs(gain)).length;
    if (Math.abs(offsetDb) < TELLING_OFFSET_DB || sharing < 0.8 * gains.length) continue;
    return warn(
      `${gains.length} elements${beam ? ` of beam ${beam}` : ""} are near ${offsetDb.toFixed(1)} dB, and the ${unlisted} with no row count as 0 dB; if these are raw measurements, list every element or subtract the gain that all share`,
    );
  }
}

export interface ErrorFileOptions {
  /** The rows say what would undo each error. */
  readonly corrections?: boolean | undefined;
  readonly warn?: Warn | undefined;
}

/** A table of element errors, sorted as `compareRows` has it. */
export function readElementErrors(
  path: string,
  bounds: CalibrationBounds,
  options: ErrorFileOptions = {},
): Promise<ElementError[]> {
  const warn = warningsOf(path, options.warn);
  return readTableLines(path, (lines) => {
    const table = findTable(lines, ERROR_TABLE);
    if (!table) {
      refuseOtherFormats(lines);
      throw noHeaderError(lines, ERROR_TABLE.example);
    }
    const errors = interpret(table, bounds, options.corrections ?? false, warn);
    if (errors.length === 0) warn("has a header and no rows, so every element counts as exact");
    warnOfPartialSweep(errors, bounds.elements, warn);
    return errors;
  });
}
