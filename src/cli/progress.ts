const BAR_WIDTH = 30;
const CLEAR_LINE = "\r\x1b[K";

/** Replaces the last line of standard error, if that is a terminal. */
export function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE + text);
}

export const bar = (share: number): string => "█".repeat(BAR_WIDTH * share).padEnd(BAR_WIDTH, "░");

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
