import { z } from "zod";
import type { ElementError } from "../../hal/states.js";
import { MAX_BEAMS, MAX_ELEMENTS } from "../../protocol/code-table.js";
import { InputError } from "../input/input-error.js";
import { strictMap, validate } from "../input/validate.js";
import type { ArraySpec } from "./array-file.js";

export const calibrationSchema = z
  .array(
    strictMap({
      element: z.int().min(1).max(MAX_ELEMENTS),
      beam: z.int().min(1).max(MAX_BEAMS).optional(),
      gainDb: z.number().min(-100).max(100).default(0),
      phaseDeg: z.number().min(-3600).max(3600).default(0),
      dead: z.boolean().optional(),
    }),
  )
  .max(MAX_ELEMENTS * (MAX_BEAMS + 1));

export type CalibrationInput = Partial<ElementError>[];

/** Checks a list of element errors against the array that it is meant for. */
export function parseCalibration(value: unknown, array: ArraySpec): ElementError[] {
  const rows = validate(calibrationSchema, value);
  const seen = new Set<string>();
  for (const { element, beam } of rows) {
    const place = `element ${element}${beam === undefined ? "" : ` of beam ${beam}`}`;
    if (element > array.elements || (beam ?? 1) > array.beams) {
      throw new InputError(
        `${place}: the array has ${array.elements} elements and ${array.beams} beams; use the table measured on this array`,
      );
    }
    if (seen.has(place)) throw new InputError(`${place}: listed twice; keep one row`);
    seen.add(place);
  }
  return rows;
}
