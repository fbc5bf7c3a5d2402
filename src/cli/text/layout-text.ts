import { formatSpread } from "../../rings/plan.js";
import type { Layout } from "../../studies/layout.js";
import { TYPICAL_CALIBRATION_ERROR } from "../../studies/tolerance.js";
import { fixed } from "./columns.js";
import { tableLines } from "./table-text.js";

/** No value in a proposed plan needs quoting. */
const flow = (map: object): string =>
  `{ ${Object.entries(map)
    .map(([key, value]) => `${key}: ${value}`)
    .join(", ")} }`;

const cautionLines = (typicalCirDb: number): string[] => [
  `This plan assumes an exact calibration. Errors of ${formatSpread(TYPICAL_CALIBRATION_ERROR)} would leave a CIR of`,
  `about ${fixed(typicalCirDb, 0)} dB. To plan for your own, give layout --gain-rms and --phase-rms.`,
];

/** A plan file in YAML, with what it achieves in comments. */
export function layoutLines({ plan, table, limit, typicalCirDb }: Layout): string[] {
  const { rings, ...settings } = plan;
  const comments = [
    ...tableLines(table),
    "",
    `No more rings: ${limit}.`,
    ...(typicalCirDb === null ? [] : cautionLines(typicalCirDb)),
  ];
  return [
    ...Object.entries(settings).map(
      ([key, value]) => `${key}: ${typeof value === "object" ? flow(value) : value}`,
    ),
    "rings:",
    ...rings.map((ring) => `  - ${flow(ring)}`),
    "",
    ...comments.map((line) => `# ${line}`.trimEnd()),
  ];
}
