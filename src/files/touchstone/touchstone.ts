// Reads S21 from a Touchstone file of version 1, 2.0 or 2.1.
import { atPlace, InputError } from "../../input/input-error.js";
import { plural } from "../../input/text.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { degrees } from "../../rings/geometry.js";
import type { Warn } from "../text/read-text.js";
import { DEFAULT_OPTIONS, recordLayout, type OptionLine, type RecordLayout } from "./preamble.js";
import { splitSections, type DataLine, type Sections } from "./sections.js";

/** The frequency, the least noise figure, the best source's reflection, and a resistance. */
const NOISE_ROW_LENGTH = 5;

export interface SweepPoint {
  readonly line: number;
  readonly frequencyHz: number;
  readonly magnitude: number;
  readonly phaseDeg: number;
}

/** A record opens with the frequency, so its first line alone has an odd count of numbers. */
const opensRecord = ({ numbers }: DataLine): boolean => numbers.length % 2 === 1;

/** Version 1 gives the count of ports in the file's ending alone, or by its first record's length. */
function countPorts({ keywords, data }: Sections, fileName: string): number {
  const ending = /\.s(\d+)p$/i.exec(fileName);
  if (keywords.ports ?? ending) return keywords.ports ?? Number(ending![1]);
  const second = data.findIndex((line, index) => index > 0 && opensRecord(line));
  const length = data
    .slice(0, second < 0 ? undefined : second)
    .flatMap((line) => line.numbers).length;
  const ports = Math.sqrt((length - 1) / 2);
  if (Number.isInteger(ports)) return ports;
  throw new InputError(
    `line ${data[0]!.line}: ${plural(length, "number")} fit no count of ports; give a whole Touchstone file, such as an .s2p`,
  );
}

function wrongLength({ line, numbers }: DataLine, layout: RecordLayout, isLast: boolean): Error {
  const counts = `has ${plural(numbers.length, "number")}, and a frequency of ${layout.ports} ports takes ${layout.length}`;
  const cause =
    numbers.length === 3 && !isLast
      ? "these rows are of one port, with no S21; measure the transmission"
      : isLast && numbers.length < layout.length
        ? "the file is cut off; copy or save it again"
        : "check that the file's ending gives its count of ports, or save it again";
  return new InputError(`line ${line}: ${counts}; ${cause}`);
}

/** Joins the lines of each frequency, and stops at version 1's noise rows. */
function joinRecords({ keywords, data }: Sections, layout: RecordLayout): DataLine[] {
  const records: DataLine[] = [];
  const continues = (line: DataLine | undefined): boolean =>
    line !== undefined && (keywords.version !== undefined || !opensRecord(line));
  for (let index = 0; index < data.length;) {
    const { line, numbers: opening } = data[index++]!;
    const previous = records.at(-1)?.numbers[0] ?? -Infinity;
    const mayBeNoise = !keywords.version && layout.ports === 2 && opening[0]! <= previous;
    if (mayBeNoise && opening.length === NOISE_ROW_LENGTH && !continues(data[index])) break;
    const numbers = [...opening];
    while (numbers.length < layout.length && continues(data[index])) {
      for (const number of data[index++]!.numbers) numbers.push(number);
    }
    if (numbers.length !== layout.length) {
      throw wrongLength({ line, numbers }, layout, index === data.length);
    }
    // Segments of a sweep may share an end, so a frequency may come twice.
    if (!(Number.isFinite(numbers[0]) && numbers[0]! >= previous)) {
      throw new InputError(
        `line ${line}: the frequency does not rise; save one rising sweep to a file`,
      );
    }
    records.push({ line, numbers });
  }
  return records;
}

/** Version 2 says how long it is, so a cut between two rows shows too. */
function checkVersion2({ keywords, data, ended }: Sections, count: number, warn: Warn): void {
  const { frequencies = ended ? count : Infinity, ports, twoPortOrder, matrixFormat } = keywords;
  const place = `line ${data.at(-1)!.line}`;
  if (count !== frequencies) {
    const promise = keywords.frequencies ? `[Number of Frequencies] is ${frequencies}` : "no [End]";
    const cause =
      count < frequencies ? "the file is cut off; copy or save it again" : "save it again";
    throw new InputError(`${place}: the data ends after ${count}, and ${promise}; ${cause}`);
  }
  if (!ended) warn(`${place}: has all its frequencies but no [End], so it may be cut off`);
  if (ports === 2 && !twoPortOrder && (matrixFormat ?? "full") === "full") {
    warn("has no [Two-Port Data Order], so S21 is taken to come before S12");
  }
}

function pointOf({ line, numbers }: DataLine, at: number, options: OptionLine): SweepPoint {
  const [a, b] = [numbers[at]!, numbers[at + 1]!];
  const frequencyHz = numbers[0]! * options.hzPerUnit;
  if (options.form === "ri") {
    return { line, frequencyHz, magnitude: Math.hypot(a, b), phaseDeg: degrees(Math.atan2(b, a)) };
  }
  if (options.form === "ma" && a < 0) {
    throw new InputError(
      `line ${line}: the magnitude of S21 is negative; if the numbers are dB or real parts, put DB or RI in the option line`,
    );
  }
  return { line, frequencyHz, magnitude: options.form === "db" ? amplitudeOf(a) : a, phaseDeg: b };
}

/** S21 at each frequency of the file, from the lowest up. There is at least one. */
export function parseTouchstone(text: string, fileName: string, warn: Warn): SweepPoint[] {
  const file = splitSections(text);
  if (file.data.length === 0) {
    const lastLine = text.trimEnd().split("\n").length;
    throw new InputError(
      `line ${lastLine}: the file ends, and has no network data; it is empty or cut off, so copy or save it again`,
    );
  }
  const ports = countPorts(file, fileName);
  const layout = atPlace(`line ${file.data[0]!.line}`, () => recordLayout(ports, file.keywords));
  const records = joinRecords(file, layout);
  if (file.keywords.version) checkVersion2(file, records.length, warn);
  if (!file.options) warn("has no option line, so it is read as GHz, magnitudes and degrees");
  return records.map((record) => pointOf(record, layout.s21At, file.options ?? DEFAULT_OPTIONS));
}
