// Sorts a Touchstone file's lines into its preamble and its network data.
import { atPlace, InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";
import { isMinusInfinity, parseTypedNumber } from "../text/typed-number.js";
import { parseKeyword, parseOptionLine, type Keywords, type OptionLine } from "./preamble.js";

export interface DataLine {
  readonly line: number;
  readonly numbers: readonly number[];
}

export interface Sections {
  options?: OptionLine;
  readonly keywords: Keywords;
  /** In version 1, with any noise rows at the end. */
  readonly data: DataLine[];
  /** Whether the file has version 2's `[End]`. */
  ended: boolean;
}

type Section = "preamble" | "information" | "network" | "noise";

const SECTION_KEYWORDS = new Map<string, Section>([
  ["begin information", "information"],
  ["network data", "network"],
  ["noise data", "noise"],
]);

/** The start of a number, as in `-` or `1.5E-`. */
const CUT_NUMBER = /^[+-]?([\d.]+e[+-]?)?$/i;

/** NaN for a parameter that was not measured. */
function parseNumber(word: string): number {
  const value = parseTypedNumber(word);
  if (value !== undefined) return value;
  if (isMinusInfinity(word)) return -Infinity;
  if (/^[+-]?(nan|inf)$/i.test(word)) return NaN;
  const remedy = CUT_NUMBER.test(word)
    ? "the file may be cut off, so copy or save it again"
    : "start a comment with !, or save the file again";
  throw new InputError(`${quoted(word)} is no number; ${remedy}`);
}

/** A comma separates numbers if the line has points or no spaces, and else is a decimal mark. */
function parseNumbers(text: string): number[] {
  const commaSeparates = text.includes(".") || !/[\s;]/.test(text);
  const words = text.split(commaSeparates ? /[\s,;]+/ : /,?[\s;]+/);
  return words.filter(Boolean).map(parseNumber);
}

export function splitSections(text: string): Sections {
  const file: Sections = { keywords: {}, data: [], ended: false };
  let section: Section = "preamble";

  function takeKeyword(content: string): void {
    const [, title, value = ""] = /^\[([^\]]*)\](.*)$/.exec(content.toLowerCase()) ?? [];
    const name = (title ?? content).replace(/[\s_-]+/g, " ").trim();
    if (section === "information") section = name === "end information" ? "preamble" : section;
    else if (name === "end") file.ended = true;
    else if (SECTION_KEYWORDS.has(name)) section = SECTION_KEYWORDS.get(name)!;
    else Object.assign(file.keywords, parseKeyword(name, value.trim()));
  }

  function take(content: string, line: number): void {
    if (content.startsWith("[")) takeKeyword(content);
    else if (section === "information" || section === "noise") return;
    // The specification ignores every option line but the first.
    else if (content.startsWith("#")) file.options ??= parseOptionLine(content);
    // Numbers in version 2's preamble continue its [Reference].
    else if (section === "network" || !file.keywords.version) {
      file.data.push({ line, numbers: parseNumbers(content) });
    }
  }

  for (const [index, written] of text.split("\n").entries()) {
    const content = written.split("!", 1)[0]!.trim();
    if (content !== "" && !file.ended) atPlace(`line ${index + 1}`, () => take(content, index + 1));
  }
  return file;
}
