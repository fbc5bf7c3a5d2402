// One row of a calibration, whatever array it is for.
import { z } from "zod";
import type { ElementError } from "../../hal/states.js";
import { MAX_BEAMS, MAX_ELEMENTS } from "../../protocol/code-table.js";
import { strictMap, validate } from "../input/validate.js";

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
export type RowInput = z.input<typeof rowSchema>;

/** The keys that say where a row holds. */
export type RowKeys = Pick<ElementError, "element" | "beam" | "phaseCode" | "attenuationCode">;

export const hasCode = (row: RowKeys): boolean =>
  row.phaseCode !== undefined || row.attenuationCode !== undefined;

export const deadRow = (keys: RowKeys): ElementError => ({
  ...keys,
  gainDb: 0,
  phaseDeg: 0,
  dead: true,
});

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

function isFinalValue(key: string, value: unknown): boolean {
  switch (key) {
    case "element":
      return isWhole(value, 1, MAX_ELEMENTS);
    case "beam":
      return isWhole(value, 1, MAX_BEAMS);
    case "phaseCode":
    case "attenuationCode":
      return isWhole(value, 0, Number.MAX_SAFE_INTEGER);
    case "gainDb":
      return isWithin(value, MAX_ERROR_DB);
    case "phaseDeg":
      return isWithin(value, 360);
    default:
      return key === "dead" && typeof value === "boolean";
  }
}

/** Whether the schema and `rowOf` would only copy it, which takes many times as long as this. */
function isFinalRow(value: unknown): value is ElementError {
  if ((value as object | null | undefined)?.constructor !== Object) return false;
  const row = value as Record<string, unknown>;
  for (const key in row) if (!isFinalValue(key, row[key])) return false;
  return "gainDb" in row && "phaseDeg" in row;
}

/** A row with only the keys that are given, and with no whole turns in its phase. */
export function rowOf(given: RowInput): ElementError {
  const row: { -readonly [Key in keyof ElementError]?: ElementError[Key] } = {};
  if (typeof given.element === "number") row.element = given.element;
  if (typeof given.beam === "number") row.beam = given.beam;
  if (typeof given.phaseCode === "number") row.phaseCode = given.phaseCode;
  if (typeof given.attenuationCode === "number") row.attenuationCode = given.attenuationCode;
  const { gainDb = 0, phaseDeg = 0 } = given;
  row.gainDb = gainDb;
  row.phaseDeg = isWithin(phaseDeg, MAX_ERROR_DEG) ? withoutTurns(phaseDeg) : phaseDeg;
  if (typeof given.dead === "boolean") row.dead = given.dead;
  return row as ElementError;
}

const withoutTurns = (phaseDeg: number): number =>
  Math.abs(phaseDeg) > 360 ? (phaseDeg % 360) + 0 : phaseDeg;

export function parseRow(value: unknown): ElementError {
  return isFinalRow(value) ? value : rowOf(validate(rowSchema, value));
}
