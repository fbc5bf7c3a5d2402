// Divides the directions among what a beam must do there. Every direction is in a region that
// follows the error budget. Each limit of the plan, and each zone, adds a region over those, with a
// tolerance of its own that does not give way.

import { amplitudeOf } from "../../numerics/decibels.js";
import { gapBetween, GUARD_LOBES, lobeWidth, spansClearOf, type Span } from "../../pattern/span.js";
import type { Kind } from "./error-budget.js";
import { isAtAnyCost, type Goal } from "./goal.js";

/** `limit` is the error allowed, as an amplitude; null leaves that to the error budget. */
export type RegionBound =
  | { readonly kind: Kind; readonly limit: null }
  | { readonly kind: Kind | "zone"; readonly limit: number };

export type RegionSpan = RegionBound & { readonly span: Span };

/** No beam falls much in this distance. Of a rival or zone so close, only the far part counts. */
const LEAST_GAP_LOBES = 0.7;
/** A zone that must be met at any cost is taken whole from this distance on. */
const LEAST_ZONE_GAP_LOBES = 0.1;
/** Rounding noise fills any region up to about this far under the expected level. */
const NOISE_REACH_DB = 12;
/** The leaks of several rivals peak in different places, so they add up to about this much more. */
const SUMMED_LEAKS_DB = 1.5;
/** The edges of the paper's cells are this far down, and their CIR with them. */
const MODEL_EDGE_DB = 3;
/** A limit L on overshoot is sampled as a slack of L less this, plus a tolerance of this. */
export const OVERSHOOT_TOLERANCE = 0.02;

/** The most that a beam may leak into a rival, for the goal's least CIR. */
function leakLimitDb({ limits: { minCirDb }, rivals, shape }: Goal): number | undefined {
  if (minCirDb === undefined) return undefined;
  const edgeDb = typeof shape === "function" ? 0 : MODEL_EDGE_DB;
  return -minCirDb - edgeDb - (rivals.length > 1 ? SUMMED_LEAKS_DB : 0);
}

/** The cell comes first. Its own limit is left to flatness.ts. */
export function regionSpansOf(goal: Goal, expectedLevel: number): RegionSpan[] {
  const { aperture, cell, shape, limits } = goal;
  const atAnyCost = isAtAnyCost(goal);
  const period = 1 / aperture.spacing;
  const lobe = lobeWidth(aperture);
  const guard = Math.min(GUARD_LOBES * lobe, (period - (cell.high - cell.low)) / 2);
  const clear = (within: Span, margin: number): Span[] =>
    spansClearOf(cell, margin, aperture.spacing, within);
  const reachable = (span: Span, leastGapLobes = LEAST_GAP_LOBES): Span[] => {
    const isClose = gapBetween(cell, span, aperture.spacing) < leastGapLobes * lobe;
    return clear(span, (isClose ? GUARD_LOBES : leastGapLobes) * lobe);
  };
  const skirts = clear({ low: cell.low - guard, high: cell.high + guard }, 0);
  const rivals = goal.rivals.flatMap((rival) => reachable(rival));

  const budgeted = (kind: Kind, spans: Span[]): RegionSpan[] =>
    spans.map((span) => ({ kind, limit: null, span }));
  const deepestDb = expectedLevel - (atAnyCost ? 2 : 1) * NOISE_REACH_DB;
  const limited = (
    kind: Kind | "zone",
    spans: Span[],
    limitDb: number | undefined,
  ): RegionSpan[] => {
    if (limitDb === undefined) return [];
    return spans.map((span) => ({ kind, limit: amplitudeOf(Math.max(limitDb, deepestDb)), span }));
  };
  return [
    ...budgeted("cell", [cell]),
    ...budgeted(typeof shape === "function" ? "skirt" : "ground", skirts),
    // One period holds every direction. Those out of view count as sky, which bounds the weights.
    ...budgeted("ground", clear({ low: Math.max(0, 1 - period), high: 1 }, guard)),
    ...budgeted("sky", clear({ low: 1 - period, high: 0 }, guard)),
    ...budgeted("rival", rivals),
    ...limited("rival", rivals, leakLimitDb(goal)),
    ...limited("ground", clear({ low: 0, high: 1 }, GUARD_LOBES * lobe), limits.maxGroundFloorDb),
    ...limited("sky", clear({ low: -1, high: 0 }, GUARD_LOBES * lobe), limits.maxSkyFloorDb),
    ...(limits.maxOvershootDb === undefined ? [] : skirts).map((span): RegionSpan => ({
      kind: "skirt",
      limit: OVERSHOOT_TOLERANCE,
      span,
    })),
    ...goal.zones.flatMap(({ span, maxLevelDb }) =>
      limited("zone", reachable(span, atAnyCost ? LEAST_ZONE_GAP_LOBES : undefined), maxLevelDb),
    ),
  ];
}
