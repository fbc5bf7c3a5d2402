import { duration } from "./text/duration.js";

const BAR_WIDTH = 30;
const CLEAR_LINE = "\r\x1b[K";

/** Replaces the last line of standard error, if that is a terminal. */
export function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE + text);
}

const bar = (share: number): string => "█".repeat(BAR_WIDTH * share).padEnd(BAR_WIDTH, "░");

/** Draws a bar, and wipes it once the work is done. */
export function progressBar(label: string): (done: number, total: number) => void {
  let shown = -1;
  return (done, total) => {
    const percent = Math.floor((100 * done) / total);
    if (percent === shown) return;
    shown = percent;
    showProgress(done < total ? `${label} ${bar(done / total)} ${percent}%` : "");
  };
}

/** Where standard error is a log and not a terminal, it gets a line this often. */
const LOG_EVERY_MS = 10_000;

export function readingProgress(): (taken: number, total: number, elapsedMs: number) => void {
  let loggedMs = 0;
  return (taken, total, elapsedMs) => {
    if (total === 0) return showProgress("Trying the receiver");
    if (taken >= total) return showProgress("Estimating");
    const leftS = Math.round((elapsedMs * (total - taken)) / taken / 1000);
    const left = `${taken} of ${total} readings, ${duration(leftS)} left`;
    showProgress(`${bar(taken / total)} ${left}`);
    if (process.stderr.isTTY || elapsedMs - loggedMs < LOG_EVERY_MS) return;
    loggedMs = elapsedMs;
    process.stderr.write(`${left}\n`);
  };
}
