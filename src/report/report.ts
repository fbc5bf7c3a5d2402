import { plural } from "../input/text.js";
import { unmetRequirements } from "../synthesis/judging/requirements.js";
import { drawChart, type Chart } from "./chart.js";
import { calibrationChart, cirRadiusChart, coverageChart } from "./cir-charts.js";
import { cirContourCharts, cirMapChart, illuminationCharts } from "./map-charts.js";
import { formatNumber, markup, type Markup } from "./markup.js";
import { allBeamsChart, closeUpChart, receivedPowerChart } from "./pattern-charts.js";
import { ringPatternChart } from "./pattern-charts.js";
import { studyOf, type ReportInput, type Study } from "./study.js";
import { STYLE } from "./style.js";
import { figuresTable, ringsTable } from "./tables.js";
import { factorCharts, ringWeightCharts } from "./weight-charts.js";

/** With more rings than this, each ring's plots start folded away. */
const MOST_OPEN_RINGS = 5;

function figureOf(chart: Chart): Markup {
  const svg = drawChart(chart);
  const file = `data:image/svg+xml;base64,${Buffer.from(svg.source).toString("base64")}`;
  return markup`<figure id="${chart.name}" class="${chart.wide ? "wide" : "narrow"}"><div>${svg}</div>
<figcaption><a download="${chart.name}.svg" href="${file}">Save as SVG</a></figcaption></figure>\n`;
}

const gridOf = (charts: readonly Chart[]): Markup =>
  markup`<div class="charts">${charts.map(figureOf)}</div>`;

function sectionOf(id: string, heading: string, content: Markup): Markup {
  return markup`<section id="${id}"><h2>${heading}</h2>\n${content}</section>\n`;
}

function describe({ plan, table, calibration, weights }: Study): string {
  const { array, rings } = table;
  const channels = new Set(rings.map(({ channel }) => channel)).size;
  const measured = new Set(calibration.map(({ element }) => element)).size;
  const sentences = [
    `${plural(rings.length, "ring")} on ${plural(channels, "channel")}, from ${table.altitudeKm} km over a ${table.earth} Earth.`,
    `${array.elements} elements, ${array.spacing} wavelengths apart.`,
    `${weights ? "Imported weights" : `Method ${plan.method}`}, ${plan.rounding} rounding.`,
    measured > 0 && `Calibrated for ${plural(measured, "element")}.`,
    array.bandwidthMHz &&
      `Figures and CIR hold over ${array.bandwidthMHz} MHz; patterns are at ${array.frequencyMHz} MHz.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function verdictOf({ plan, table, tolerance }: Study): Markup {
  const typical = tolerance.find(({ phaseRmsDeg }) => phaseRmsDeg === 1);
  const unmet = unmetRequirements(plan, table);
  const asksNothing = Object.keys(plan.require).length + table.keepOut.length === 0;
  const lines = [
    asksNothing && markup`<p>The plan requires nothing.</p>`,
    !asksNothing && unmet.length === 0 && markup`<p class="met">✓ Every requirement is met.</p>`,
    unmet.map((miss) => markup`<p><span class="missed">✗ Missed:</span> ${miss}.</p>`),
    typical &&
      markup`<p>The worst CIR is ${formatNumber(table.figures.worstCirDb!, 1)} dB. Unknown element errors of ${typical.gainRmsDb} dB and ${typical.phaseRmsDeg}° rms would leave <a href="#cir-against-calibration-error">about ${formatNumber(typical.worstCirDb!.p50, 0)} dB</a>.</p>`,
    table.warnings.map((warning) => markup`<p><strong>Warning:</strong> ${warning}.</p>`),
  ];
  return markup`<div class="verdict">${lines}</div>`;
}

function ringDetails(study: Study): Markup {
  const { rings } = study.table;
  return markup`${rings.map(({ name }, index) => {
    const charts = [
      ringPatternChart(study, index),
      closeUpChart(study, index),
      ...ringWeightCharts(study, index),
    ];
    const open = (rings.length <= MOST_OPEN_RINGS || index === 0) && " open";
    return markup`<details${open}><summary><span class="number">${index + 1}</span> ${name}</summary><div id="ring-${index + 1}">${gridOf(charts)}</div></details>\n`;
  })}`;
}

function sectionsOf(study: Study): (Markup | false)[] {
  const hasCir = study.table.figures.worstCirDb !== null;
  const maps = [...illuminationCharts(study), ...(hasCir ? [cirMapChart(study)] : [])];
  const interference = hasCir
    ? gridOf([
        cirRadiusChart(study),
        coverageChart(study),
        calibrationChart(study),
        ...cirContourCharts(study),
      ])
    : markup`<p>No two rings share a channel, so there is no CIR to plot.</p>`;
  const factors = factorCharts(study);
  return [
    sectionOf("figures", "Figures", figuresTable(study)),
    sectionOf("rings", "Rings", ringsTable(study)),
    sectionOf("beams", "Beams", gridOf([allBeamsChart(study), receivedPowerChart(study)])),
    sectionOf("from-above", "From above", gridOf(maps)),
    sectionOf("interference", "Interference", interference),
    sectionOf("each-ring", "Each ring", ringDetails(study)),
    factors.length > 0 && sectionOf("factors", "The paper's weights", gridOf(factors)),
  ];
}

/** One HTML page that needs no script, no network and no other file. */
export function renderReport(input: ReportInput): string {
  const study = studyOf(input);
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>ringbeam report</title>
<style>${STYLE}</style>
</head>
<body>
<header>
<h1>ringbeam report</h1>
<p>${describe(study)}</p>
<p class="quiet">All of it is computed, not measured. “Quantized” is what the table's codes radiate; “exact” is the weights before rounding, on an array without errors. Shaped rounding clears the co-channel cells, so its CIR can beat theirs.</p>
${verdictOf(study)}
</header>
<main>
${sectionsOf(study)}</main>
</body>
</html>
`.source;
}
