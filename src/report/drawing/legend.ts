import { markup, type Markup } from "../markup.js";

export interface LegendEntry {
  readonly label: string;
  readonly colour: string;
  readonly shape?: "line" | "dashes" | "dots" | "area";
}

const ROW_PX = 18;
const SWATCH_PX = 22;
const GAP_PX = 14;

/** An overestimate, since there is no font here to measure the text with. */
function widthPx(text: string, fontPx: number): number {
  const wide = text.match(/[\u1100-\u11ff\u2e80-\uffffMW]/g)?.length ?? 0;
  return fontPx * (0.57 * text.length + 0.45 * wide);
}

export function shortened(text: string, roomPx: number, fontPx: number): string {
  if (widthPx(text, fontPx) <= roomPx) return text;
  const characters = Array.from(text);
  while (widthPx(`${characters.join("")}…`, fontPx) > roomPx) characters.pop();
  return `${characters.join("")}…`;
}

function swatch({ colour, shape }: LegendEntry): Markup {
  if (shape === "area") return markup`<rect y="-10" width="16" height="12" fill="${colour}"/>`;
  if (shape === "dots") return markup`<circle cx="10" cy="-4" r="2.5" fill="${colour}"/>`;
  const dashes = shape === "dashes" ? "4 2" : "none";
  return markup`<path d="M0,-4h16" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}"/>`;
}

/** Plot's own legends are HTML, and would be left behind when the SVG is saved. */
export function drawLegend(
  entries: readonly LegendEntry[],
  roomPx: number,
  fontPx: number,
): { drawing: Markup; heightPx: number } {
  let [x, y] = [0, ROW_PX];
  const items = entries.map((entry) => {
    const label = shortened(entry.label, roomPx / 2, fontPx);
    const itemPx = SWATCH_PX + widthPx(label, fontPx);
    if (x + itemPx > roomPx) [x, y] = [0, y + ROW_PX];
    const item = markup`<g transform="translate(${Math.round(x)},${y})">${swatch(entry)}<text x="${SWATCH_PX}">${label}</text></g>`;
    x += itemPx + GAP_PX;
    return item;
  });
  return { drawing: markup`${items}`, heightPx: y };
}
