import { quoted } from "../../input/text.js";
import type { Plan } from "../../rings/plan.js";
import type { Figures, Table, TableZone } from "../table.js";

interface FigureTerms {
  readonly figure: keyof Figures;
  readonly words: string;
  /** The key of `require` that limits it. */
  readonly limit?: keyof Plan["require"];
}

export const FIGURE_TERMS: readonly FigureTerms[] = [
  { figure: "worstCirDb", words: "worst CIR", limit: "minCirDb" },
  { figure: "rippleDb", words: "ripple", limit: "maxRippleDb" },
  { figure: "flatnessDb", words: "flatness", limit: "maxFlatnessDb" },
  { figure: "receivedFlatnessDb", words: "flatness on the ground", limit: "maxReceivedFlatnessDb" },
  { figure: "firstSidelobeDb", words: "first sidelobe" },
  { figure: "groundFloorDb", words: "ground floor", limit: "maxGroundFloorDb" },
  { figure: "skyFloorDb", words: "sky floor", limit: "maxSkyFloorDb" },
  { figure: "weakestGainDb", words: "weakest gain", limit: "minGainDb" },
  { figure: "overshootDb", words: "overshoot", limit: "maxOvershootDb" },
];

/** Rounded away from the limit, so that a near miss does not read as a match. */
function formatMiss(valueDb: number, limitDb: number): string {
  return ((valueDb < limitDb ? Math.floor : Math.ceil)(valueDb * 100) / 100).toFixed(2);
}

export const missedZones = ({ keepOut }: Table): TableZone[] =>
  keepOut.filter(({ levelDb, maxLevelDb }) => levelDb > maxLevelDb);

/** One sentence for each limit of `require`, and each keep-out zone, that the table misses. */
export function unmetRequirements(plan: Plan, table: Table): string[] {
  const limits = FIGURE_TERMS.flatMap(({ figure, words, limit }) => {
    if (!limit) return [];
    const limitDb = plan.require[limit];
    const valueDb = table.figures[figure];
    if (limitDb === undefined || valueDb === null) return [];
    const isLeast = limit.startsWith("min");
    if (isLeast ? valueDb >= limitDb : valueDb <= limitDb) return [];
    const { name } = table.rings.find((ring) => ring.figures[figure] === valueDb)!;
    return [
      `the ${words} is ${formatMiss(valueDb, limitDb)} dB, in ${quoted(name)}, and ${limit} asks for at ${isLeast ? "least" : "most"} ${limitDb} dB`,
    ];
  });
  const zones = missedZones(table).map(
    ({ name, levelDb, maxLevelDb }) =>
      `the level in the keep-out zone ${quoted(name)} is ${formatMiss(levelDb, maxLevelDb)} dB, and maxLevelDb allows at most ${maxLevelDb} dB`,
  );
  return [...limits, ...zones];
}
