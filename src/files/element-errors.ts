import type { ElementError } from "../../hal/states.js";
import { checkRowCount, RowChecker, type CalibrationBounds } from "../array/calibration.js";
import { compareRows, hasCode, MAX_ERROR_DB, rowOf } from "../array/calibration-row.js";
import { median } from "../numerics/percentile.js";
import {
  checkStrayColumns,
  findErrorTable,
  isDead,
  readErrorValues,
} from "./columns/error-columns.js";
import { refuseUndeclaredCorrections, type ErrorTable } from "./columns/error-columns.js";
import { cellError, cellOf, readWholeNumbers } from "./csv/cells.js";
import type { Column } from "./csv/header.js";
import { readTableLines, type Row } from "./csv/rows.js";
import { warningsOf, type Warn } from "./text/read-text.js";

/** A key that is left open, as people, numpy, MATLAB and R write it. */
const ANY = /^(|all|any|\*|-|nan|na)$/i;

/** Parts scatter by about 1 dB round 0, so a larger gain that most rows share is not scatter. */
const TELLING_OFFSET_DB = 1.5;
const FEWEST_ROWS_TO_SHOW_OFFSET = 4;

/** For each row its element, beam or code, or undefined where the row leaves that open. */
function readKeys(rows: readonly Row[], column: Column | undefined): (number | undefined)[] {
  if (!column) return [];
  const filled = rows.filter((row) => !ANY.test(cellOf(row, column)));
  const keys = readWholeNumbers(filled, column);
  let next = 0;
  return rows.map((row) => (row === filled[next] ? keys[next++] : undefined));
}

function interpret(
  table: ErrorTable,
  bounds: CalibrationBounds,
  corrections: boolean,
  warn: Warn,
): ElementError[] {
  const { columns, rows } = table;
  checkRowCount(rows.length);
  checkStrayColumns(table, warn);
  if (!corrections) refuseUndeclaredCorrections(table);
  const elements = readKeys(rows, columns.element);
  const beams = readKeys(rows, columns.beam);
  const phaseCodes = readKeys(rows, columns.phaseCode);
  const attenuationCodes = readKeys(rows, columns.attenuationCode);
  // A dead element has no gain or phase to measure, so anything may stand in those cells.
  const live = rows.filter((row) => !isDead(row, columns.dead));
  const { gainsDb, phasesDeg } = readErrorValues(live, table, warn);
  const asError = (value = 0): number => (corrections ? 0 - value : value + 0);

  let nextLive = 0;
  const errors = rows.map((row, index) => {
    if (elements[index] === 0) {
      throw cellError(row, columns.element!, "there is no element 0; count from 1, at the bottom");
    }
    const at = row === live[nextLive] ? nextLive++ : -1;
    return rowOf({
      element: elements[index],
      beam: beams[index],
      phaseCode: phaseCodes[index],
      attenuationCode: attenuationCodes[index],
      // Tools write -999.99 or -inf for a path that gives nothing.
      gainDb: Math.max(asError(gainsDb[at]), -MAX_ERROR_DB),
      phaseDeg: asError(phasesDeg[at]),
      dead: at < 0 || undefined,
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
    const errors = interpret(findErrorTable(lines), bounds, options.corrections ?? false, warn);
    if (errors.length === 0) warn("has a header and no rows, so every element counts as exact");
    warnOfPartialSweep(errors, bounds.elements, warn);
    return errors;
  });
}
