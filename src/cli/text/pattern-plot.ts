import { clamp } from "../../numerics/clamp.js";
import { uOf } from "../../rings/geometry.js";
import type { PowerSource } from "../../synthesis/judging/measure.js";
import type { Table } from "../../synthesis/table.js";

const [WIDTH, ROWS, ROW_DB] = [70, 8, 10];
const SAMPLES_PER_COLUMN = 16;
const EIGHTHS = " ▁▂▃▄▅▆▇█";
const TICK_COLUMNS = 10;

/** One beam's level from nadir to 70°, over a ruler that marks every ring's cell. */
export function patternPlot(table: Table, power: PowerSource, beamIndex: number): string[] {
  const peaks = Array.from({ length: WIDTH }, (_, column) => {
    const u = Float64Array.from({ length: SAMPLES_PER_COLUMN }, (_, sample) =>
      uOf(column + sample / SAMPLES_PER_COLUMN),
    );
    return Math.max(...power(beamIndex, u));
  });
  const top = Math.max(...peaks);
  const heights = peaks.map((peak) => ROWS + (10 * Math.log10(peak / top)) / ROW_DB);
  const rows = Array.from({ length: ROWS }, (_, row) => {
    const bar = (height: number): string =>
      EIGHTHS[Math.round(8 * clamp(height - (ROWS - 1 - row), 0, 1))]!;
    return `${String(-row * ROW_DB).padStart(4)} │${heights.map(bar).join("")}`.trimEnd();
  });
  const ruler = peaks.map((_, column) => {
    const ring = table.rings.findIndex(
      (r) => r.innerDeg <= column + 0.5 && column + 0.5 <= r.outerDeg,
    );
    return ring < 0 ? "─" : String(ring + 1);
  });
  const ticks = Array.from({ length: WIDTH / TICK_COLUMNS + 1 }, (_, tick) =>
    `${tick * TICK_COLUMNS}°`.padEnd(TICK_COLUMNS),
  );
  return [
    `The beam of ${table.rings[beamIndex]!.name}, in dB against degrees from nadir. Digits mark the cells.`,
    ...rows,
    `     └${ruler.join("")}`,
    `      ${ticks.join("")}`.trimEnd(),
  ];
}
