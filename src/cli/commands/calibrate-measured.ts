import { calibrationToCsv } from "../../files/calibration-csv.js";
import { readMeasured } from "../../files/measured/measured.js";
import { writeWhole } from "../../files/write-whole.js";
import { plural } from "../../input/text.js";
import { writingFile } from "../files-out.js";
import { readArray } from "../flags/inputs.js";
import { print, printJson, warn } from "../output.js";
import { progressBar } from "../progress.js";

interface Flags {
  readonly measured: readonly string[];
  readonly out: string;
  readonly array?: string;
  readonly json?: boolean;
}

export async function run({ measured, out, array: arrayPath, json }: Flags): Promise<void> {
  const array = await readArray(arrayPath);
  const { rows, files, warnings } = await readMeasured(measured, array, progressBar("Reading"));
  warn(warnings);
  writingFile(out, () => writeWhole(out, calibrationToCsv(rows)));
  const { frequencyMHz } = array;
  if (json) return printJson({ out, rows: rows.length, files, frequencyMHz, warnings });
  print(
    `Wrote ${out}: ${plural(rows.length, "row")}, from S21 at ${frequencyMHz} MHz in ${plural(files, "file")}.`,
    "Whatever differed between the files' cables and probes is in it too.",
  );
}
