import { ArrayError } from "../array-error.js";

/** I and Q in any linear unit, or one number: the power in dB. */
export type ProbeReading = readonly [i: number, q: number] | number;

/** An instrument outside the array. It reads whatever is on the air, and knows nothing of codes. */
export interface Probe {
  /** For messages: a device, an address or a command. */
  readonly name: string;
  /** Measures anew, while this beam alone radiates. Beams are numbered from 1. */
  read(beam: number): ProbeReading | Promise<ProbeReading>;
  /** Gives the instrument back to its user. Never rejects. */
  close?(): Promise<void>;
}

const EXCERPT_LENGTH = 60;

/** Only printable ASCII is quoted, so that an instrument cannot steer the user's terminal. */
export function nonsenseError(name: string, answer: string, remedy: string): ArrayError {
  const excerpt = answer
    .trim()
    .slice(0, EXCERPT_LENGTH)
    .replace(/\s+/g, " ")
    .replace(/[^ -~]/g, "?");
  return new ArrayError(
    "refused",
    `${name}: answered "${excerpt}", which is no reading; ${remedy}`,
  );
}

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** Numbers between spaces, commas or semicolons. Empty if anything else is among them. */
export function parseNumbers(text: string): number[] {
  const words = text.trim().split(/[\s,;]+/);
  return words.every((word) => DECIMAL.test(word)) ? words.map(Number) : [];
}
