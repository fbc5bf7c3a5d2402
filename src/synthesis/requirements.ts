import { quoted } from "../input/text.js";
import type { Plan } from "../rings/plan.js";
import type { Figures, Table } from "./table.js";

const LIMITS: Readonly<Record<keyof Plan["require"], { figure: keyof Figures; words: string }>> = {
  minCirDb: { figure: "worstCirDb", words: "worst CIR" },
  maxRippleDb: { figure: "rippleDb", words: "ripple" },
  maxFlatnessDb: { figure: "flatnessDb", words: "flatness" },
  maxReceivedFlatnessDb: { figure: "receivedFlatnessDb", words: "flatness on the ground" },
  maxGroundFloorDb: { figure: "groundFloorDb", words: "ground floor" },
  maxSkyFloorDb: { figure: "skyFloorDb", words: "sky floor" },
  minGainDb: { figure: "weakestGainDb", words: "weakest gain" },
  maxOvershootDb: { figure: "overshootDb", words: "overshoot" },
};

/** Rounded away from the limit, so that a near miss does not read as a match. */
function formatMiss(valueDb: number, limitDb: number): string {
  return ((valueDb < limitDb ? Math.floor : Math.ceil)(valueDb * 100) / 100).toFixed(2);
}

/** One sentence for each limit of `require`, and each keep-out zone, that the table misses. */
export function unmetRequirements(plan: Plan, table: Table): string[] {
  const limits = Object.entries(LIMITS).flatMap(([key, { figure, words }]) => {
    const limitDb = plan.require[key as keyof typeof LIMITS];
    const valueDb = table.figures[figure];
    if (limitDb === undefined || valueDb === null) return [];
    const isLeast = key.startsWith("min");
    if (isLeast ? valueDb >= limitDb : valueDb <= limitDb) return [];
    const { name } = table.rings.find((ring) => ring.figures[figure] === valueDb)!;
    return [
      `the ${words} is ${formatMiss(valueDb, limitDb)} dB, in ${quoted(name)}, and ${key} asks for at ${isLeast ? "least" : "most"} ${limitDb} dB`,
    ];
  });
  const zones = table.keepOut
    .filter(({ levelDb, maxLevelDb }) => levelDb > maxLevelDb)
    .map(
      ({ name, levelDb, maxLevelDb }) =>
        `the level in the keep-out zone ${quoted(name)} is ${formatMiss(levelDb, maxLevelDb)} dB, and maxLevelDb allows at most ${maxLevelDb} dB`,
    );
  return [...limits, ...zones];
}
