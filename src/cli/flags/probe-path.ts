import type { ElementError } from "../../../hal/states.js";
import type { ArraySpec } from "../../array/array-file.js";
import { boundsOf, WIDEST_BOUNDS } from "../../array/calibration.js";
import { checkPath } from "../../calibration/path.js";
import { atPlace } from "../../input/input-error.js";
import { warnOfFile } from "./inputs.js";

/** Without an array, as before one is connected, the file's last element is taken for the array's. */
export async function readProbePath(
  file: string | undefined,
  array?: ArraySpec,
): Promise<readonly ElementError[] | undefined> {
  if (file === undefined) return undefined;
  const { readElementErrors } = await import("../../files/element-errors.js");
  const rows = await readElementErrors(file, array ? boundsOf(array) : WIDEST_BOUNDS, {
    warn: warnOfFile,
  });
  const elements =
    array?.elements ?? rows.reduce((last, { element = 1 }) => Math.max(last, element), 1);
  return atPlace(file, () => checkPath(rows, elements));
}
