import { quoted } from "../../input/text.js";
import { formatSpread, type ErrorSpread, type Plan } from "../../rings/plan.js";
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

const whenInError = (spread: ErrorSpread): string =>
  ` or worse in 5% of arrays with a calibration error of ${formatSpread(spread)}`;

/**
 * One sentence for each limit of `require`, and each keep-out zone, that the table misses: as it
 * stands, or else with the plan's calibration error. The last also tells of the table's conflict.
 */
export function unmetRequirements(plan: Plan, table: Table): string[] {
  const withError = table.withCalibrationError;
  const limits = FIGURE_TERMS.flatMap(({ figure, words, limit }) => {
    const limitDb = limit && plan.require[limit];
    const exactDb = table.figures[figure];
    if (!limit || limitDb === undefined || exactDb === null) return [];
    const isLeast = limit.startsWith("min");
    const meets = (valueDb: number): boolean => (isLeast ? valueDb >= limitDb : valueDb <= limitDb);
    const miss = (valueDb: number, where: string): string[] => [
      `the ${words} is ${formatMiss(valueDb, limitDb)} dB${where}, and ${limit} asks for at ${isLeast ? "least" : "most"} ${limitDb} dB`,
    ];
    if (!meets(exactDb)) {
      const { name } = table.rings.find((ring) => ring.figures[figure] === exactDb)!;
      return miss(exactDb, `, in ${quoted(name)}`);
    }
    const likelyDb = withError?.figures[figure] ?? exactDb;
    return meets(likelyDb) ? [] : miss(likelyDb, whenInError(withError!));
  });
  const zones = table.keepOut.flatMap(({ name, levelDb, maxLevelDb }, index) => {
    const miss = (valueDb: number, when = ""): string[] => [
      `the level in the keep-out zone ${quoted(name)} is ${formatMiss(valueDb, maxLevelDb)} dB${when}, and maxLevelDb allows at most ${maxLevelDb} dB`,
    ];
    if (levelDb > maxLevelDb) return miss(levelDb);
    const likelyDb = withError?.keepOut[index]?.levelDb ?? levelDb;
    return likelyDb > maxLevelDb ? miss(likelyDb, whenInError(withError!)) : [];
  });
  const misses = [...limits, ...zones];
  if (table.conflict && misses.length > 0) misses.push(`${misses.pop()}; ${table.conflict}`);
  return misses;
}
