import { z } from "zod";
import type { ElementError } from "../../hal/states.js";
import { MAX_BEAMS, MAX_ELEMENTS, type CodeLayout } from "../../protocol/code-table.js";
import { atPlace, InputError } from "../input/input-error.js";
import { strictMap, validate } from "../input/validate.js";
import { statesOf, type ArraySpec } from "./array-file.js";

/** Over twice the 260,000 that every code of ten beams of 200 six-bit elements takes. */
export const MAX_CALIBRATION_ROWS = 600_000;
export const MAX_ERROR_DB = 100;
/** Room for the unwrapped phase of any cable, and none for an instrument's 9.91e37 for "no data". */
const MAX_ERROR_DEG = 1e7;

const rowSchema = strictMap({
  element: z.int().min(1).max(MAX_ELEMENTS).nullish(),
  beam: z.int().min(1).max(MAX_BEAMS).nullish(),
  phaseCode: z.int().min(0).nullish(),
  attenuationCode: z.int().min(0).nullish(),
  gainDb: z.number().min(-MAX_ERROR_DB).max(MAX_ERROR_DB).optional(),
  phaseDeg: z.number().min(-MAX_ERROR_DEG).max(MAX_ERROR_DEG).optional(),
  dead: z.boolean().nullish(),
});
type RowInput = z.input<typeof rowSchema>;

export type CalibrationInput = readonly RowInput[];

/** The keys that say where a row holds. */
export type RowKeys = Pick<ElementError, "element" | "beam" | "phaseCode" | "attenuationCode">;

/** What an array has for a row to name. */
export type CalibrationBounds = Omit<CodeLayout, "mute"> & { readonly beams: number };

export function boundsOf(array: ArraySpec): CalibrationBounds {
  const { phaseDeg, gainDb } = statesOf(array);
  const { elements, beams } = array;
  return { elements, beams, phaseStates: phaseDeg.length, attenuationStates: gainDb.length };
}

export const hasCode = (row: RowKeys): boolean =>
  row.phaseCode !== undefined || row.attenuationCode !== undefined;

/** As in "element 7 of beam 2 at phase code 32". */
export function describeRow({ element, beam, phaseCode, attenuationCode }: RowKeys): string {
  return [
    element === undefined ? "every element" : `element ${element}`,
    beam !== undefined && `of beam ${beam}`,
    phaseCode !== undefined && `at phase code ${phaseCode}`,
    attenuationCode !== undefined && `at attenuation code ${attenuationCode}`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** By beam, element, attenuation code and phase code, with the row that leaves a key out first. */
export const compareRows = (a: RowKeys, b: RowKeys): number =>
  (a.beam ?? 0) - (b.beam ?? 0) ||
  (a.element ?? 0) - (b.element ?? 0) ||
  (a.attenuationCode ?? -1) - (b.attenuationCode ?? -1) ||
  (a.phaseCode ?? -1) - (b.phaseCode ?? -1);

const isWhole = (value: unknown, least: number, most: number): boolean =>
  Number.isInteger(value) && (value as number) >= least && (value as number) <= most;

const isWithin = (value: unknown, most: number): boolean =>
  typeof value === "number" && Math.abs(value) <= most;

function fitsKey(key: string, value: unknown): boolean {
  switch (key) {
    case "element":
      return isWhole(value ?? 1, 1, MAX_ELEMENTS);
    case "beam":
      return isWhole(value ?? 1, 1, MAX_BEAMS);
    case "phaseCode":
    case "attenuationCode":
      return isWhole(value ?? 0, 0, Number.MAX_SAFE_INTEGER);
    case "gainDb":
      return isWithin(value, MAX_ERROR_DB);
    case "phaseDeg":
      return isWithin(value, MAX_ERROR_DEG);
    default:
      return key === "dead" && typeof (value ?? false) === "boolean";
  }
}

/** True only for what the schema would pass. The schema takes ten times as long, and says why not. */
function plainlyFits(value: unknown): value is RowInput {
  if ((value as object | null | undefined)?.constructor !== Object) return false;
  const row = value as Record<string, unknown>;
  for (const key in row) if (!fitsKey(key, row[key])) return false;
  return true;
}

function parseRow(value: unknown): ElementError {
  const given = plainlyFits(value) ? value : validate(rowSchema, value);
  const row: { -readonly [Key in keyof ElementError]?: ElementError[Key] } = {};
  if (typeof given.element === "number") row.element = given.element;
  if (typeof given.beam === "number") row.beam = given.beam;
  if (typeof given.phaseCode === "number") row.phaseCode = given.phaseCode;
  if (typeof given.attenuationCode === "number") row.attenuationCode = given.attenuationCode;
  const { gainDb = 0, phaseDeg = 0 } = given;
  row.gainDb = gainDb;
  row.phaseDeg = Math.abs(phaseDeg) > 360 ? (phaseDeg % 360) + 0 : phaseDeg;
  if (typeof given.dead === "boolean") row.dead = given.dead;
  return row as ElementError;
}

/** Why the array has no place for the row, if it has none. */
export function misfitOf(row: ElementError, bounds: CalibrationBounds): string | undefined {
  const { elements, beams, phaseStates, attenuationStates } = bounds;
  const remedy = "use the table measured on this array";
  if (row.phaseCode !== undefined && row.attenuationCode !== undefined) {
    return "has both codes; give the phase shifter's error and the attenuator's a row each";
  }
  if (row.element === undefined && !hasCode(row)) {
    return "has neither an element nor a code; only a row with a code may leave the element out";
  }
  if (row.dead && hasCode(row)) {
    return `dead is for a whole element; leave the code out, or give this state a gain of -${MAX_ERROR_DB} dB`;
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

/** Checks a calibration row by row, so that a long one can be taken in parts. */
export class CalibrationBuilder {
  readonly rows: ElementError[] = [];
  readonly #bounds: CalibrationBounds;
  readonly #placeOf: (index: number) => string;
  readonly #seen = new Set<number>();

  /** `placeOf` says where the row with that index was given, for messages. */
  constructor(bounds: CalibrationBounds, placeOf = (index: number) => `row ${index + 1}`) {
    this.#bounds = bounds;
    this.#placeOf = placeOf;
  }

  add(value: unknown): void {
    try {
      this.rows.push(this.#checked(parseRow(value)));
    } catch (error) {
      atPlace(this.#placeOf(this.rows.length), () => {
        throw error;
      });
    }
  }

  #checked(row: ElementError): ElementError {
    const misfit = misfitOf(row, this.#bounds);
    if (misfit) throw new InputError(`${describeRow(row)}: ${misfit}`);
    if (this.#seen.add(this.#numberOf(row)).size > this.rows.length) return row;
    const first = this.#placeOf(this.rows.findIndex((other) => compareRows(row, other) === 0));
    throw new InputError(`${describeRow(row)} is listed twice, first on ${first}; keep one row`);
  }

  /** A different number for each set of keys that the array has a place for. */
  #numberOf({ element = 0, beam = 0, phaseCode = -1, attenuationCode }: RowKeys): number {
    const { elements, phaseStates, attenuationStates } = this.#bounds;
    const state = 1 + (attenuationCode === undefined ? phaseCode : phaseStates + attenuationCode);
    return (beam * (elements + 1) + element) * (1 + phaseStates + attenuationStates) + state;
  }
}

const listSchema = z.array(z.unknown());

/** Checks a list of element errors against the array that it is meant for. */
export function parseCalibration(value: unknown, array: ArraySpec): ElementError[] {
  const given: readonly unknown[] = Array.isArray(value) ? value : validate(listSchema, value);
  checkRowCount(given.length);
  const calibration = new CalibrationBuilder(boundsOf(array));
  for (const row of given) calibration.add(row);
  return calibration.rows;
}
