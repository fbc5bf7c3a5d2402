import type { Pushed } from "../../rig/push.js";
import type { Table } from "../../synthesis/table.js";
import { columns, fixed } from "./columns.js";

function ringLines({ rings }: Table): string[] {
  const span = (inner: number, outer: number): string => `${fixed(inner, 2)}–${fixed(outer, 2)}`;
  const rows = rings.map(({ figures, ...ring }) => [
    ring.name,
    ring.channel,
    span(ring.innerDeg, ring.outerDeg),
    span(ring.innerKm, ring.outerKm),
    fixed(ring.areaKm2, 0),
    fixed(figures.worstCirDb),
    fixed(figures.rippleDb, 2),
    fixed(figures.flatnessDb, 2),
    fixed(ring.trimDb),
  ]);
  const titles = [
    "Ring",
    "Ch",
    "From nadir",
    "On the ground",
    "Area",
    "CIR",
    "Ripple",
    "Flat",
    "Trim",
  ];
  const units = ["", "", "degrees", "km", "km²", "dB", "dB", "dB", "dB"];
  return columns([titles, units, ...rows], 2);
}

function figureLines({ figures, keepOut }: Table): string[] {
  const db = (value: number | null, digits = 1): string =>
    value === null ? "none" : `${fixed(value, digits)} dB`;
  const coverage = Object.entries(figures.coverage ?? {}).map(
    ([thresholdDb, share]) => `${fixed(100 * share)}% above ${thresholdDb} dB`,
  );
  const cir =
    figures.worstCirDb === null
      ? "no two rings share a channel"
      : `${db(figures.worstCirDb)}; area ${coverage.join(", ")}`;
  const rows = [
    ["Worst CIR", cir],
    [
      "In the cells",
      `gain ${db(figures.weakestGainDb)} or more, flat to ${db(figures.flatnessDb, 2)} (${db(figures.receivedFlatnessDb, 2)} as received)`,
    ],
    [
      "Outside them",
      `first sidelobe ${db(figures.firstSidelobeDb)}, ground ${db(figures.groundFloorDb)}, sky ${db(figures.skyFloorDb)}`,
    ],
    ...keepOut.map((zone) => [
      "Keep-out",
      `${zone.name}: ${db(zone.levelDb)}, limit ${db(zone.maxLevelDb)}`,
    ]),
  ];
  return columns(rows, 2);
}

export const tableLines = (table: Table): string[] => [
  ...ringLines(table),
  "",
  ...figureLines(table),
];

export function linkLine({ digest, link }: Pick<Pushed, "digest" | "link">): string {
  return (
    `Table ${digest} went live in ${fixed(link.loadMs, 0)} ms: ${link.bytesSent} bytes out, ` +
    `${link.bytesReceived} back. Retries: ${link.retries}. Damaged replies: ${link.damaged}.`
  );
}
