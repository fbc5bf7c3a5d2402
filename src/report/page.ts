import { drawChart, type Chart } from "./drawing/chart.js";
import { markup, type Markup } from "./markup.js";
import { STYLE } from "./style.js";

export function figureOf(chart: Chart): Markup {
  const svg = drawChart(chart);
  const file = `data:image/svg+xml;base64,${Buffer.from(svg.source).toString("base64")}`;
  return markup`<figure id="${chart.name}" class="${chart.wide ? "wide" : "narrow"}"><div>${svg}</div>
<figcaption><a download="${chart.name}.svg" href="${file}">Save as SVG</a></figcaption></figure>\n`;
}

export const gridOf = (charts: readonly Chart[]): Markup =>
  markup`<div class="charts">${charts.map(figureOf)}</div>`;

export function sectionOf(id: string, heading: string, content: Markup): Markup {
  return markup`<section id="${id}"><h2>${heading}</h2>\n${content}</section>\n`;
}

/** The first cell of a row is its heading. The others line up as numbers, or as words. */
export function tableOf(
  titles: readonly string[],
  rows: readonly (readonly (string | Markup)[])[],
  cells: "numbers" | "words" = "numbers",
): Markup {
  const body = rows.map(
    ([first, ...rest]) =>
      markup`<tr><th scope="row">${first}</th>${rest.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`,
  );
  const head = titles.map((title) => markup`<th scope="col">${title}</th>`);
  return markup`<div class="table ${cells}"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

export function definitionsOf(
  terms: readonly (readonly [term: string, meaning: string])[],
): Markup {
  const entries = terms.map(
    ([term, meaning]) => markup`<div><dt>${term}</dt><dd>${meaning}</dd></div>`,
  );
  return markup`<dl>${entries}</dl>`;
}

/** One HTML page that needs no script, no network and no other file. */
export function pageOf(
  name: string,
  opening: Markup,
  sections: readonly (Markup | false)[],
): string {
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>${name} · ringbeam report</title>
<style>${STYLE}</style>
</head>
<body>
<header>
<p class="quiet">ringbeam report</p>
<h1>${name}</h1>
${opening}
</header>
<main>
${sections}</main>
</body>
</html>
`.source;
}
