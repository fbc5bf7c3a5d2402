import type { ElementError } from "../../hal/states.js";
import { parseArray, type ArrayInput, type ArraySpec } from "../array/array-file.js";
import { readDocument } from "../files/document.js";
import { atPlace } from "../input/input-error.js";
import { parsePlan, type Plan } from "../rings/plan.js";

export async function readPlan(path: string): Promise<Plan> {
  const document = await readDocument(path);
  return atPlace(path, () => parsePlan(document));
}

/** Checked, but as it was written: only the keys that it gives are held against the hardware. */
export async function readArrayFile(path: string | undefined): Promise<ArrayInput> {
  if (path === undefined) return {};
  const document = await readDocument(path);
  atPlace(path, () => parseArray(document));
  return document as ArrayInput;
}

export async function readArray(path: string | undefined): Promise<ArraySpec> {
  return parseArray(await readArrayFile(path));
}

export async function readErrors(
  path: string | undefined,
  array: ArraySpec,
  corrections?: boolean,
): Promise<ElementError[]> {
  if (path === undefined) return [];
  const { readElementErrors } = await import("../files/element-errors.js");
  return readElementErrors(path, array, { corrections });
}
