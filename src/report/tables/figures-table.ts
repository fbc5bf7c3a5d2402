import { formatSpread } from "../../rings/plan.js";
import { FIGURE_TERMS, unmetRequirements } from "../../synthesis/judging/requirements.js";
import type { RadiatedFigures } from "../../synthesis/table.js";
import { markup, type Markup } from "../markup.js";
import { definitionsOf, tableOf } from "../page.js";
import type { Study } from "../study.js";
import { figure, MEANINGS, percent } from "./figure-words.js";

function verdict(bound: string, limitDb: number, misses: readonly string[]): Markup {
  const result =
    misses.length === 0
      ? markup`<span class="met">✓ met</span>`
      : markup`<span class="missed">✗ missed</span>`;
  return markup`${bound} ${String(limitDb).replace("-", "−")} ${result}`;
}

const explained = (label: string, meaning: string): Markup =>
  markup`<span class="term">${label}</span> <small>${meaning}</small>`;

/** Each limit is checked alone by the function that `verify` uses, so the two cannot disagree. */
function limitedRows({ plan, table, exact }: Study): (string | Markup)[][] {
  const { withCalibrationError: withError } = table;
  const figures = FIGURE_TERMS.map(({ figure: key, words, limit }) => {
    const limitDb = limit && plan.require[limit];
    const alone = { ...plan, require: limit ? { [limit]: limitDb } : {} };
    const misses = unmetRequirements(alone, { ...table, keepOut: [] });
    return [
      explained(`${words[0]!.toUpperCase()}${words.slice(1)} (dB)`, MEANINGS[key]),
      figure(table.figures[key]),
      figure(exact.figures[key]),
      ...(withError ? [figure(withError.figures[key])] : []),
      limitDb === undefined ? "" : verdict(limit!.startsWith("min") ? "≥" : "≤", limitDb, misses),
    ];
  });
  const zones = table.keepOut.map((zone, index) => {
    const inError = withError && { ...withError, keepOut: [withError.keepOut[index]!] };
    const alone = { ...table, keepOut: [zone], withCalibrationError: inError };
    return [
      explained(`Level in ${zone.name} (dB)`, "The highest of any beam, against its cell's peak"),
      figure(zone.levelDb),
      "",
      ...(inError ? [figure(inError.keepOut[0]!.levelDb)] : []),
      verdict("≤", zone.maxLevelDb, unmetRequirements({ ...plan, require: {} }, alone)),
    ];
  });
  return [...figures, ...zones];
}

export function figuresTable(study: Study): Markup {
  const { table, exact } = study;
  const { withCalibrationError: withError } = table;
  const radiated = (label: string, key: keyof RadiatedFigures): (string | Markup)[] => {
    const format = key === "powerShare" ? percent : figure;
    const values = [table.figures[key], exact.figures[key]].map((value) => format(value));
    return [explained(label, MEANINGS[key]), ...values, ...(withError ? [""] : []), ""];
  };
  const rows = [
    ...limitedRows(study),
    radiated("Directivity (dBi)", "directivityDbi"),
    radiated("Power in use (%)", "powerShare"),
    radiated("Skyward peak (dB)", "skyPeakDb"),
  ];
  const terms: [string, string][] = [
    ["Quantized", "What the table's codes radiate, if the calibration is exact"],
    [
      "Exact",
      "The weights before rounding, on an array without errors. Shaped rounding clears the co-channel cells, so its CIR can beat theirs",
    ],
  ];
  if (withError) {
    const meaning = `What 95% of arrays reach if the calibration is off by ${formatSpread(withError)}, from ${withError.trials} trials`;
    terms.push(["With error", meaning]);
  }
  terms.push(["Required", "The plan's limit"]);
  const titles = ["Worst over the rings", ...terms.map(([term]) => term)];
  return markup`${tableOf(titles, rows)}${definitionsOf(terms)}`;
}
