import type { Layout } from "../../studies/layout.js";
import { tableLines } from "./table-text.js";

/** No value in a proposed plan needs quoting. */
const flow = (map: object): string =>
  `{ ${Object.entries(map)
    .map(([key, value]) => `${key}: ${value}`)
    .join(", ")} }`;

/** A plan file in YAML, with what it achieves in comments. */
export function layoutLines({ plan, table, limit }: Layout): string[] {
  const { rings, ...settings } = plan;
  const comments = [...tableLines(table), "", `No more rings: ${limit}.`];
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
