import { z } from "zod";
import type { ElementError } from "../../hal/states.js";
import {
  MAX_ATTENUATOR_STEPS,
  MAX_BEAMS,
  MAX_ELEMENTS,
  type CodeLayout,
} from "../../protocol/code-table.js";
import { atPlace, InputError } from "../input/input-error.js";
import { validate } from "../input/validate.js";
import { statesOf, type ArraySpec } from "./array-file.js";
import { compareRows, describeRow, hasCode, parseRow } from "./calibration-row.js";
import type { RowInput, RowKeys } from "./calibration-row.js";

/** Over twice the 260,000 that every code of ten beams of 200 six-bit elements takes. */
export const MAX_CALIBRATION_ROWS = 600_000;

export type CalibrationInput = readonly RowInput[];

/** What an array has for a row to name. */
export type CalibrationBounds = Omit<CodeLayout, "mute"> & { readonly beams: number };

/** For rows whose array is not known yet. */
export const WIDEST_BOUNDS: CalibrationBounds = {
  elements: MAX_ELEMENTS,
  beams: MAX_BEAMS,
  phaseStates: 2 ** 16,
  attenuationStates: MAX_ATTENUATOR_STEPS + 1,
};

export function boundsOf(array: ArraySpec): CalibrationBounds {
  const { phaseDeg, gainDb } = statesOf(array);
  const { elements, beams } = array;
  return { elements, beams, phaseStates: phaseDeg.length, attenuationStates: gainDb.length };
}

/** Why the array has no place for the row, if it has none. */
function misfitOf(row: ElementError, bounds: CalibrationBounds): string | undefined {
  const { elements, beams, phaseStates, attenuationStates } = bounds;
  const remedy = "use the table measured on this array";
  if (row.phaseCode !== undefined && row.attenuationCode !== undefined) {
    return "has both codes; give the phase shifter's error and the attenuator's a row each";
  }
  if (row.element === undefined && !hasCode(row)) {
    return "has neither an element nor a code; only a row with a code may leave the element out";
  }
  if ((row.element ?? 1) > elements || (row.beam ?? 1) > beams) {
    return `the array has ${elements} elements and ${beams} beams; ${remedy}`;
  }
  if ((row.phaseCode ?? 0) >= phaseStates) {
    return `the array's phase codes are 0 to ${phaseStates - 1}; ${remedy}`;
  }
  if ((row.attenuationCode ?? 0) >= attenuationStates) {
    return `the array's attenuation codes are 0 to ${attenuationStates - 1}; ${remedy}`;
  }
  return undefined;
}

export function checkRowCount(count: number): void {
  if (count <= MAX_CALIBRATION_ROWS) return;
  throw new InputError(
    `has ${count} rows, over the limit of ${MAX_CALIBRATION_ROWS}; give what all elements share once, in rows with no element`,
  );
}

/** Checks a calibration's rows in their order, and keeps none, so a long one can be taken in parts. */
export class RowChecker {
  #count = 0;
  /** A sparse set of bits, by `#numberOf`, in words of 16. */
  readonly #seen = new Map<number, { index: number; bits: number }>();
  /** The latest word, which rows in order keep coming back to. */
  #word = { index: -1, bits: 0 };

  /** For messages alone: `allRows` gives those checked so far, and `placeOf` where one was given. */
  constructor(
    private readonly bounds: CalibrationBounds,
    private readonly allRows: () => readonly unknown[],
    private readonly placeOf = (index: number) => `row ${index + 1}`,
  ) {}

  next(value: unknown): ElementError {
    const index = this.#count++;
    try {
      return this.#checked(parseRow(value));
    } catch (error) {
      return atPlace(this.placeOf(index), () => {
        throw error;
      });
    }
  }

  #checked(row: ElementError): ElementError {
    const misfit = misfitOf(row, this.bounds);
    if (misfit) throw new InputError(`${describeRow(row)}: ${misfit}`);
    const number = this.#numberOf(row);
    const index = Math.floor(number / 16);
    const bit = 1 << (number % 16);
    if (index !== this.#word.index) {
      this.#word = this.#seen.get(index) ?? { index, bits: 0 };
      this.#seen.set(index, this.#word);
    }
    const { bits } = this.#word;
    this.#word.bits |= bit;
    if ((bits & bit) === 0) return row;
    const isSame = (other: unknown): boolean => compareRows(row, parseRow(other)) === 0;
    const first = this.placeOf(this.allRows().findIndex(isSame));
    throw new InputError(`${describeRow(row)} is listed twice, first on ${first}; keep one row`);
  }

  /** A different number for each set of keys that the array has a place for. */
  #numberOf({ element = 0, beam = 0, phaseCode = -1, attenuationCode }: RowKeys): number {
    const { elements, phaseStates, attenuationStates } = this.bounds;
    const state = 1 + (attenuationCode === undefined ? phaseCode : phaseStates + attenuationCode);
    return (beam * (elements + 1) + element) * (1 + phaseStates + attenuationStates) + state;
  }
}

/** The rows of a calibration, each still to be checked. */
export function listOfRows(value: unknown): readonly unknown[] {
  const rows: readonly unknown[] = Array.isArray(value)
    ? value
    : validate(z.array(z.unknown()), value);
  checkRowCount(rows.length);
  return rows;
}

export function checkRows(given: readonly unknown[], bounds: CalibrationBounds): ElementError[] {
  const checker = new RowChecker(bounds, () => given);
  // `map` would pass over the holes of a sparse array, and take half as long again.
  const rows = given.slice();
  for (let index = 0; index < rows.length; index++) rows[index] = checker.next(rows[index]);
  return rows as ElementError[];
}

/** Checks a list of element errors against the array that it is meant for. */
export function parseCalibration(value: unknown, array: ArraySpec): ElementError[] {
  return checkRows(listOfRows(value), boundsOf(array));
}
