// What a Touchstone file says of its data: the option line, and the keywords of version 2.
import { InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";

const HZ_PER_UNIT: Readonly<Record<string, number>> = { hz: 1, khz: 1e3, mhz: 1e6, ghz: 1e9 };

export interface OptionLine {
  readonly hzPerUnit: number;
  readonly form: "ma" | "db" | "ri";
}

export const DEFAULT_OPTIONS: OptionLine = { hzPerUnit: 1e9, form: "ma" };

/** The words after the `#`, in any order. S21 is used as it stands, whatever its reference R. */
export function parseOptionLine(text: string): OptionLine {
  let { hzPerUnit, form } = DEFAULT_OPTIONS;
  for (const word of text.toLowerCase().match(/[^\s#]+/g) ?? []) {
    if (Object.hasOwn(HZ_PER_UNIT, word)) hzPerUnit = HZ_PER_UNIT[word]!;
    else if (word === "ma" || word === "db" || word === "ri") form = word;
    else if (/^[yzgh]$/.test(word)) {
      const kind = word.toUpperCase();
      throw new InputError(`holds ${kind}-parameters, so no S21; save S-parameters`);
    } else if (!/^(s|r|ohms?|r?\(?[\d.][\d.,ej+-]*\)?)$/.test(word)) {
      throw new InputError(
        `the option line has the unknown word ${quoted(word)}; write it as "# MHz S DB R 50", and start comments with !`,
      );
    }
  }
  return { hzPerUnit, form };
}

export interface Keywords {
  version?: string;
  ports?: number;
  frequencies?: number;
  twoPortOrder?: string;
  matrixFormat?: string;
}

function countOf(value: string, name: string): number {
  if (/^0*[1-9]\d{0,8}$/.test(value)) return Number(value);
  throw new InputError(`[${name}] is ${quoted(value)}; give a whole number`);
}

function choiceOf(value: string, name: string, choices: readonly string[]): string {
  if (choices.includes(value)) return value;
  throw new InputError(`[${name}] is ${quoted(value)}; give ${choices.join(" or ")}`);
}

/** What one keyword adds. Its name and value are in lower case. */
export function parseKeyword(name: string, value: string): Keywords {
  switch (name) {
    case "version":
      return { version: choiceOf(value, name, ["2.0", "2.1"]) };
    case "number of ports":
      return { ports: countOf(value, name) };
    case "number of frequencies":
      return { frequencies: countOf(value, name) };
    case "two port data order":
      return { twoPortOrder: choiceOf(value, name, ["12_21", "21_12"]) };
    case "matrix format":
      return { matrixFormat: choiceOf(value, name, ["full", "lower", "upper"]) };
    case "reference":
    case "number of noise frequencies":
      return {};
    case "mixed mode order":
      throw new InputError("holds mixed-mode parameters, so no S21; save single-ended ones");
    default:
      throw new InputError(`the keyword ${quoted(name)} is unknown; save as version 1 or 2.0`);
  }
}

/** The numbers of one frequency: the frequency itself, then a pair for each parameter. */
export interface RecordLayout {
  readonly ports: number;
  readonly length: number;
  /** The index of the first of S21's two numbers. */
  readonly s21At: number;
}

export function recordLayout(ports: number, keywords: Keywords): RecordLayout {
  if (ports < 2) {
    throw new InputError("has one port, so no S21; measure the transmission, and save it as .s2p");
  }
  // Half a matrix is that of a reciprocal network, and its second entry is S21 or the equal S12.
  if ((keywords.matrixFormat ?? "full") !== "full") {
    return { ports, length: 1 + ports * (ports + 1), s21At: 3 };
  }
  // Matrices go row by row, but two ports go S11, S21, S12, S22 unless the file says otherwise.
  const pairsBefore = ports === 2 && keywords.twoPortOrder !== "12_21" ? 1 : ports;
  return { ports, length: 1 + 2 * ports ** 2, s21At: 1 + 2 * pairsBefore };
}
