import { pino, type Logger } from "pino";
import { printable } from "../../input/text.js";

export type Log = Pick<Logger, "info" | "warn" | "error">;

const MAX_UNWRITTEN_BYTES = 1024 * 1024;

/** JSON lines on standard error. A log that is full or unread loses lines, and stops nothing. */
export function openLog(): Log {
  process.stderr.on("error", () => {});
  const write = (line: string): void => {
    if (process.stderr.writableLength > MAX_UNWRITTEN_BYTES) return;
    process.stderr.write(`${printable(line.trimEnd())}\n`);
  };
  const formatters = { level: (level: string): object => ({ level }) };
  return pino({ base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters }, { write });
}
