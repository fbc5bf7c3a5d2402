import { InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";
import { COMMENT_MARK } from "./rows.js";

/** Enough to get past an instrument's opening comments. */
const LINES_TO_LOOK_AT = 200;

/** Files that are often given in place of a table, each known by one of its lines. */
const OTHER_FORMATS: readonly (readonly [line: RegExp, explanation: string])[] = [
  [
    /^\s*(\[version\]\s*2|#(\s*\b([kmg]?hz|[syzgh]|db|ma|ri|r\s*[\d.e+]+)\b){2,}\s*(!.*)?$)/i,
    "is a Touchstone file, which holds one path and no table of elements; turn such files into a calibration with ringbeam calibrate --measured 'ch{element}.s2p' --out calibration.csv",
  ],
  [/^\s*<(\?xml|!doctype|html|table)/i, "is XML or a web page; save the sheet as CSV"],
  [
    /^\s*(\[\s*\{|\{\s*"|[[{]\s*$|(- )?(rings|elements?|driver):)/,
    "is YAML or JSON, as plans and array files are; give a table in CSV here",
  ],
];

export function refuseOtherFormats(lines: readonly string[]): void {
  const opening = lines.slice(0, LINES_TO_LOOK_AT);
  const format = OTHER_FORMATS.find(([mark]) => opening.some((line) => mark.test(line)));
  if (format) throw new InputError(format[1]);
}

/** `example` is a good header. */
export function noHeaderError(lines: readonly string[], example: string): InputError {
  const first = lines.findIndex((line) => line.trim() !== "" && !COMMENT_MARK.test(line));
  const cause = first < 0 ? "is empty" : `line ${first + 1}: ${quoted(lines[first]!)} is no header`;
  return new InputError(`${cause}; start the table with a row such as ${example}`);
}
