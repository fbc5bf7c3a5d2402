import type { Extremes } from "../../pattern/radiation.js";
import type { Table, TableRing } from "../../synthesis/table.js";
import { markup, type Markup } from "../markup.js";
import { definitionsOf, tableOf } from "../page.js";
import { figure, MEANINGS, percent } from "./figure-words.js";

const range = (levels: Extremes | null): string =>
  levels ? `${figure(levels.min, 1)} to ${figure(levels.max, 1)}` : "–";

interface Column {
  readonly term: string;
  readonly unit?: string;
  readonly meaning: string;
  readonly cell: (ring: TableRing) => string;
}

const RING_COLUMNS: readonly Column[] = [
  { term: "Channel", meaning: "Rings on one channel interfere", cell: (ring) => ring.channel },
  {
    term: "Angles",
    unit: "°",
    meaning: "The cell's edges, from straight down",
    cell: (ring) => `${figure(ring.innerDeg)}–${figure(ring.outerDeg)}`,
  },
  {
    term: "Radii",
    unit: "km",
    meaning: "The cell's edges, along the ground",
    cell: (ring) => `${figure(ring.innerKm)}–${figure(ring.outerKm)}`,
  },
  { term: "Area", unit: "km²", meaning: "Of the cell", cell: (ring) => figure(ring.areaKm2, 1) },
  {
    term: "CIR",
    unit: "dB",
    meaning: `Carrier-to-interference ratio. ${MEANINGS.worstCirDb}`,
    cell: ({ figures }) => figure(figures.worstCirDb, 1),
  },
  {
    term: "Ripple",
    unit: "dB",
    meaning: MEANINGS.rippleDb,
    cell: ({ figures }) => figure(figures.rippleDb),
  },
  {
    term: "Flatness",
    unit: "dB",
    meaning: MEANINGS.flatnessDb,
    cell: ({ figures }) => figure(figures.flatnessDb),
  },
  {
    term: "Gain",
    unit: "dB",
    meaning: MEANINGS.weakestGainDb,
    cell: ({ figures }) => figure(figures.weakestGainDb, 1),
  },
  {
    term: "Trim",
    unit: "dB",
    meaning:
      "The change of drive level that makes the beams' peaks equal. The CIR assumes that you apply it",
    cell: (ring) => figure(ring.trimDb),
  },
];

const ANTENNA_COLUMNS: readonly Column[] = [
  {
    term: "Power in use",
    unit: "%",
    meaning: MEANINGS.powerShare,
    cell: ({ figures }) => percent(figures.powerShare),
  },
  {
    term: "Directivity",
    unit: "dBi",
    meaning: MEANINGS.directivityDbi,
    cell: ({ figures }) => figure(figures.directivityDbi, 1),
  },
  {
    term: "Skyward peak",
    unit: "dB",
    meaning: `${MEANINGS.skyPeakDb}, against the cell's peak`,
    cell: ({ figures }) => figure(figures.skyPeakDb, 1),
  },
];

const BUDGET_COLUMNS: readonly Column[] = [
  {
    term: "Radiated",
    unit: "dBm",
    meaning: "The beam's whole power, after its trim",
    cell: ({ linkBudget }) => figure(linkBudget!.radiatedDbm, 1),
  },
  {
    term: "EIRP",
    unit: "dBm",
    meaning: "Radiated power times directivity, across the cell",
    cell: ({ linkBudget }) => range(linkBudget!.eirpDbm),
  },
  {
    term: "Received",
    unit: "dBm",
    meaning: "By a 0 dBi antenna across the cell, in free space. It needs the array's frequencyMHz",
    cell: ({ linkBudget }) => range(linkBudget!.receivedDbm),
  },
];

function ringColumnsTable({ rings }: Table, columns: readonly Column[]): Markup {
  const titles = columns.map(({ term, unit }) => (unit ? `${term} (${unit})` : term));
  const rows = rings.map((ring, index) => [
    markup`<span class="number">${index + 1}</span> <a href="#ring-${index + 1}">${ring.name}</a>`,
    ...columns.map(({ cell }) => cell(ring)),
  ]);
  const terms = columns.map(({ term, meaning }) => [term, meaning] as const);
  return markup`${tableOf(["Ring", ...titles], rows)}${definitionsOf(terms)}`;
}

export const ringsTable = (table: Table): Markup => ringColumnsTable(table, RING_COLUMNS);

export function linkBudgetTable(table: Table): Markup {
  if (table.rings[0]!.linkBudget) {
    return ringColumnsTable(table, [...ANTENNA_COLUMNS, ...BUDGET_COLUMNS]);
  }
  return markup`${ringColumnsTable(table, ANTENNA_COLUMNS)}<p class="quiet">For EIRP and received power, give the array an elementPowerDbm and a frequencyMHz.</p>`;
}
