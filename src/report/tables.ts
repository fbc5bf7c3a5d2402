import type { Plan } from "../rings/plan.js";
import { FIGURE_TERMS, unmetRequirements } from "../synthesis/judging/requirements.js";
import type { Table } from "../synthesis/table.js";
import { formatNumber, markup, type Markup } from "./markup.js";
import type { Study } from "./study.js";

const figure = (value: number | null, decimals = 2): string =>
  value === null ? "–" : formatNumber(value, decimals);

function tableOf(
  titles: readonly string[],
  rows: readonly (readonly (string | Markup)[])[],
): Markup {
  const body = rows.map(
    ([first, ...rest]) =>
      markup`<tr><th scope="row">${first}</th>${rest.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`,
  );
  const head = titles.map((title) => markup`<th scope="col">${title}</th>`);
  return markup`<div class="table"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

function verdict(bound: string, limitDb: number, misses: readonly string[]): Markup {
  const result =
    misses.length === 0
      ? markup`<span class="met">✓ met</span>`
      : markup`<span class="missed">✗ missed</span>`;
  return markup`${bound} ${String(limitDb).replace("-", "−")} ${result}`;
}

export function figuresTable({ plan, table, exact }: Study): Markup {
  // Each limit is checked alone by the function that `verify` uses, so the two cannot disagree.
  const misses = (require: Plan["require"], keepOut: Table["keepOut"]): string[] =>
    unmetRequirements({ ...plan, require }, { ...table, keepOut });
  const rows = FIGURE_TERMS.map(({ figure: key, words, limit }) => {
    const label = words[0]!.toUpperCase() + words.slice(1);
    const limitDb = limit && plan.require[limit];
    const required =
      limit && limitDb !== undefined
        ? verdict(limit.startsWith("min") ? "≥" : "≤", limitDb, misses({ [limit]: limitDb }, []))
        : "";
    return [`${label} (dB)`, figure(table.figures[key]), figure(exact.figures[key]), required];
  });
  const zones = table.keepOut.map((zone) => [
    `Level in ${zone.name} (dB)`,
    figure(zone.levelDb),
    "",
    verdict("≤", zone.maxLevelDb, misses({}, [zone])),
  ]);
  return tableOf(["Worst over the rings", "Quantized", "Exact", "Required"], [...rows, ...zones]);
}

export function ringsTable({ table }: Study): Markup {
  const titles = ["Ring", "Channel", "Edges (°)", "Edges (km)", "Area (km²)"];
  const figureTitles = ["CIR (dB)", "Ripple (dB)", "Flatness (dB)", "Gain (dB)", "Trim (dB)"];
  const rows = table.rings.map(({ figures, ...ring }, index) => [
    markup`<span class="number">${index + 1}</span> <a href="#ring-${index + 1}">${ring.name}</a>`,
    ring.channel,
    `${figure(ring.innerDeg)}–${figure(ring.outerDeg)}`,
    `${figure(ring.innerKm)}–${figure(ring.outerKm)}`,
    figure(ring.areaKm2, 1),
    figure(figures.worstCirDb, 1),
    figure(figures.rippleDb),
    figure(figures.flatnessDb),
    figure(figures.weakestGainDb, 1),
    figure(ring.trimDb),
  ]);
  return tableOf([...titles, ...figureTitles], rows);
}
