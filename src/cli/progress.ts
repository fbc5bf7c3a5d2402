const BAR_WIDTH = 30;
const CLEAR_LINE = "\r\x1b[K";

/** Draws a bar on standard error, if that is a terminal, and wipes it once the work is done. */
export function progressBar(label: string): (done: number, total: number) => void {
  let shown = -1;
  return (done, total) => {
    const percent = Math.floor((100 * done) / total);
    if (!process.stderr.isTTY || percent === shown) return;
    shown = percent;
    const bar = "█".repeat((BAR_WIDTH * done) / total).padEnd(BAR_WIDTH, "░");
    process.stderr.write(done < total ? `${CLEAR_LINE}${label} ${bar} ${percent}%` : CLEAR_LINE);
  };
}
