// Turns what is asked of a beam into a bound at each sampled direction:
//
//   | |F(uₖ)| − wanted[k] |  ≤  slack[k] + unit[k] · a(kind, level),
//
// with a from the error budget and the cell's peak at 1. Distances are in lobes.
//
// The constants were tuned by trial on the plans and arrays of test/src/synthesis.

import { clamp } from "../../numerics/clamp.js";
import { scaled, magnitudesOf, type ComplexVector } from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import {
  distanceFrom,
  gapBetween,
  GUARD_LOBES,
  lobeWidth,
  spansClearOf,
  type Aperture,
  type Span,
} from "../../pattern/span.js";
import type { Kind } from "./error-budget.js";
import { Sampling, type Field } from "./sampling.js";

/** What is asked of one beam. Spans are widened over the band. */
export interface Goal {
  readonly aperture: Aperture;
  readonly cell: Span;
  readonly rivals: readonly Span[];
  readonly zones: readonly { readonly span: Span; readonly maxLevelDb: number }[];
  /** Weights to stay close to, or the amplitude wanted across the cell. */
  readonly shape: ComplexVector | ((u: number) => number);
}

/** A run of samples of one kind. Regions may overlap: then both apply. */
export interface Region {
  readonly kind: Kind;
  readonly from: number;
  readonly to: number;
}

/** A goal, sample by sample. */
export interface Mask {
  readonly sampling: Sampling;
  /** The cell comes first. */
  readonly regions: readonly Region[];
  readonly wanted: Float64Array;
  readonly slack: Float64Array;
  readonly unit: Float64Array;
  /** The weights to stay close to, and their field. */
  readonly model: { readonly weights: ComplexVector; readonly field: Field } | null;
}

/** No beam falls much in this distance. Of a rival or zone so close, only the far part counts. */
const LEAST_GAP_LOBES = 0.7;
/** Rounding noise fills a zone up to about this far under the expected level, whatever is asked. */
const ZONE_REACH_DB = 12;

/** A little under the lowest level that a flat beam can reach this far from its edge. */
const reachable = (lobes: number): number => amplitudeOf(Math.min(0, 4 - 29 * lobes));

/** The most that a held skirt may reach. A free one only stays under the flat top. */
const skirtCeiling = (lobes: number): number => amplitudeOf(clamp(25 * (1.1 - lobes), -22, 0));

/** A cell is tilted by 20 dB at most, since an element's null cannot be filled. */
const MAX_SLOPE = 10;

/** A model has ripple of its own, so less may be added to it, unless the states are coarse. */
const modelCellUnit = (level: number): number => clamp(amplitudeOf(level + 50), 0.3, 1);
/** Where a model slopes at the cell's edge, a small shift is a large change. */
const MODEL_EDGE_SLACK = 0.04;
/** A model's sidelobes under this level are held to the budget's floors alone. */
const MODEL_SIDELOBE = 0.01;

interface Part {
  readonly kind: Kind;
  readonly span: Span;
  readonly unit: number;
}

function partsOf({ aperture, cell, rivals, zones, shape }: Goal, expectedLevel: number): Part[] {
  const period = 1 / aperture.spacing;
  const lobe = lobeWidth(aperture);
  const guard = Math.min(GUARD_LOBES * lobe, (period - (cell.high - cell.low)) / 2);
  const clear = (kind: Kind, within: Span, margin: number, unit = 1): Part[] =>
    spansClearOf(cell, margin, aperture.spacing, within).map((span) => ({ kind, span, unit }));
  const spared = (kind: Kind, span: Span, unit?: number): Part[] => {
    const gap = gapBetween(cell, span, aperture.spacing);
    return clear(
      kind,
      span,
      (gap < LEAST_GAP_LOBES * lobe ? GUARD_LOBES : LEAST_GAP_LOBES) * lobe,
      unit,
    );
  };
  const skirts = { low: cell.low - guard, high: cell.high + guard };
  return [
    { kind: "cell", span: cell, unit: 1 },
    ...clear(typeof shape === "function" ? "skirt" : "ground", skirts, 0),
    // One period holds every direction. Those out of view count as sky, which bounds the weights.
    ...clear("ground", { low: Math.max(0, 1 - period), high: 1 }, guard),
    ...clear("sky", { low: 1 - period, high: 0 }, guard),
    ...rivals.flatMap((rival) => spared("rival", rival)),
    ...zones.flatMap(({ span, maxLevelDb }) =>
      spared("zone", span, amplitudeOf(Math.max(maxLevelDb, expectedLevel - ZONE_REACH_DB))),
    ),
  ];
}

const largest = (values: Float64Array): number => values.reduce((a, b) => Math.max(a, b), 1e-300);

function modelOf(weights: ComplexVector, sampling: Sampling): NonNullable<Mask["model"]> {
  const field = sampling.fieldOf(weights);
  const peak = largest(magnitudesOf(field).subarray(0, sampling.starts[1]));
  return { weights: scaled(weights, 1 / peak), field: scaled(field, 1 / peak) };
}

export function maskOf(goal: Goal, expectedLevel: number, skirts: "free" | "held" = "free"): Mask {
  const { aperture, cell, shape } = goal;
  const parts = partsOf(goal, expectedLevel);
  const sampling = new Sampling(
    parts.map(({ span }) => span),
    aperture,
  );
  const { u, starts } = sampling;
  const regions = parts.map(({ kind }, i) => ({ kind, from: starts[i]!, to: starts[i + 1]! }));
  const model = typeof shape === "function" ? null : modelOf(shape, sampling);
  const sizes = model ? magnitudesOf(model.field) : new Float64Array(u.length);
  if (typeof shape === "function") {
    const profile = u.subarray(0, starts[1]).map(shape);
    const peak = Math.min(largest(profile), MAX_SLOPE / largest(profile.map((size) => 1 / size)));
    sizes.set(profile.map((size) => Math.min(1, size / peak)));
  }

  const wanted = new Float64Array(u.length);
  const slack = new Float64Array(u.length);
  const unit = new Float64Array(u.length);
  regions.forEach(({ kind, from, to }, i) => {
    unit.fill(parts[i]!.unit, from, to);
    for (let k = from; k < to; k++) {
      const lobes = distanceFrom(cell, u[k]!, aperture.spacing) / lobeWidth(aperture);
      if (kind === "cell") {
        wanted[k] = sizes[k]!;
        unit[k] = model ? modelCellUnit(expectedLevel) : sizes[k]!;
        slack[k] = model ? MODEL_EDGE_SLACK * (1 - sizes[k]!) : 0;
      } else if (kind === "skirt") slack[k] = skirts === "held" ? skirtCeiling(lobes) : 1;
      else if (kind === "rival") {
        slack[k] = reachable(lobes);
        // Leaks add up in a cell. A far rival costs least to protect, so it is allowed down to half.
        unit[k] = Math.max(0.5, Math.min(1, 4 / lobes));
      } else if (kind === "zone")
        unit[k] = Math.max(unit[k]!, reachable(lobes + (model ? 0.7 : 0)));
      else if (lobes < GUARD_LOBES - 1e-6) slack[k] = 1.1 * sizes[k]! + MODEL_SIDELOBE;
      else slack[k] = Math.max(0, sizes[k]! - MODEL_SIDELOBE);
    }
  });
  return { sampling, regions, wanted, slack, unit, model };
}
