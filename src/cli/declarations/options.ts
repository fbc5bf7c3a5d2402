import { InvalidArgumentError, Option } from "commander";

/** A parser for a flag's number, which refuses what is out of range or not a number at all. */
function numberIn(least: number, most: number, whole = false): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? NaN : Number(text);
    if (value >= least && value <= most && (!whole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(
      `Give a ${whole ? "whole " : ""}number from ${least} to ${most}.`,
    );
  };
}

export const wholeNumberIn = (least: number, most: number): ((text: string) => number) =>
  numberIn(least, most, true);

export const numberOption = (flags: string, meaning: string, least: number, most: number): Option =>
  new Option(flags, meaning).argParser(numberIn(least, most));

export const repeated = (value: string, earlier: readonly string[] = []): string[] => [
  ...earlier,
  value,
];

export const jsonOption = (): Option => new Option("--json", "print JSON and nothing else");

export const arrayOption = (): Option =>
  new Option("--array <file>", "the array, in YAML or JSON (default: 200 six-bit elements)");

export const errorsOption = (): Option =>
  new Option("--errors <file>", "element errors that the simulated array has (CSV)");

export const typicalPartsOption = (): Option =>
  new Option("--typical-parts", "give the simulated array the errors of typical parts");

export const correctionsOption = (): Option =>
  new Option("--corrections", "the calibration holds corrections to apply, not errors");

export const portOption = (): Option =>
  new Option(
    "--port <port>",
    "a device, usb:SERIAL or tcp://host:port; repeat for several bridges",
  ).argParser(repeated);

export const baudOption = (
  meaning = "the line's baud rate (default: 115200)",
  flag = "--baud",
): Option => new Option(`${flag} <rate>`, meaning).argParser(wholeNumberIn(50, 50_000_000));

export const traceOption = (meaning = "print the decoded traffic on standard error"): Option =>
  new Option("--trace", meaning);

export const seedOption = (): Option =>
  new Option("--seed <n>", "replays the same random draws")
    .argParser(wholeNumberIn(0, 2 ** 32 - 1))
    .default(1);

export const keyFileOption = (): Option =>
  new Option("--key-file <file>", "a shared secret that signs every command");
