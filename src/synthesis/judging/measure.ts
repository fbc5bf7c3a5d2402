import type { ElementError } from "../../../hal/states.js";
import { fractionalBandwidth } from "../../array/array-file.js";
import type { ComplexVector } from "../../numerics/complex-vector.js";
import { decibels } from "../../numerics/decibels.js";
import {
  beamOf,
  firstSidelobeDb,
  outsideFigures,
  receivedFlatnessDb,
  rippleDb,
  zoneLevelDb,
  type Beam,
} from "../../pattern/beam-figures.js";
import { cirProfile, coverage, scanCir, type CirProfile } from "../../pattern/cir.js";
import { powerPattern } from "../../pattern/field.js";
import { pathGain } from "../../pattern/path-gain.js";
import { lowest, scan } from "../../pattern/scan.js";
import { spanOf } from "../../pattern/span.js";
import type { Plan } from "../../rings/plan.js";
import { zonesOf } from "../cells.js";
import { tableWeights } from "../elements.js";
import type { Figures, Table, UnmeasuredTable } from "../table.js";

/** The power that a beam radiates towards each u, with an element at 0 dB counting 1. */
export type PowerSource = (beamIndex: number, u: Float64Array) => Float64Array;

export function powerOfWeights(weights: readonly ComplexVector[], spacing: number): PowerSource {
  const patterns = weights.map((beam) => powerPattern(beam, spacing));
  return (beamIndex, u) => patterns[beamIndex]!(u);
}

/** What the table's codes radiate from an array with these errors. */
export function tablePower(
  table: UnmeasuredTable,
  errors: readonly ElementError[] = [],
): PowerSource {
  return powerOfWeights(tableWeights(table, errors), table.array.spacing);
}

function beamsOf({ rings, array }: UnmeasuredTable, power: PowerSource): Beam[] {
  const bandwidth = fractionalBandwidth(array);
  return rings.map((ring, index) =>
    beamOf((u) => power(index, u), spanOf(ring, bandwidth), ring.channel, array),
  );
}

/** CIR across each ring, for plots and `coverage`. Null for a ring that is alone on its channel. */
export function cirProfiles(table: Table, power: PowerSource): (CirProfile | null)[] {
  const beams = beamsOf(table, power);
  return beams.map((beam, index) => {
    const cir = scanCir(beam, beams);
    const fine = cir && { ...cir.lattice, stride: Math.max(1, cir.lattice.stride / 4) };
    return fine && cirProfile(scan(cir.curve, fine), table.rings[index]!, table);
  });
}

/** The table's `worstCirDb` alone, at less cost than all its figures. */
export function worstCirDb(table: UnmeasuredTable, power: PowerSource): number | null {
  const beams = beamsOf(table, power);
  const scans = beams.flatMap((beam) => scanCir(beam, beams) ?? []);
  return scans.length > 0 ? decibels(Math.min(...scans.map(lowest))) : null;
}

function worstOf(rings: readonly Figures[]): Figures {
  const worst = (key: keyof Figures, pick: (...values: number[]) => number): number | null => {
    const values = rings.flatMap((figures) => figures[key] ?? []);
    return values.length > 0 ? pick(...values) : null;
  };
  return {
    worstCirDb: worst("worstCirDb", Math.min),
    rippleDb: worst("rippleDb", Math.max)!,
    flatnessDb: worst("flatnessDb", Math.max)!,
    receivedFlatnessDb: worst("receivedFlatnessDb", Math.max)!,
    firstSidelobeDb: worst("firstSidelobeDb", Math.max),
    groundFloorDb: worst("groundFloorDb", Math.max),
    skyFloorDb: worst("skyFloorDb", Math.max),
    weakestGainDb: worst("weakestGainDb", Math.min)!,
    overshootDb: worst("overshootDb", Math.max)!,
  };
}

/** The same table, with its figures and trims measured anew by sampling `power` alone. */
export function measureTable(table: UnmeasuredTable, plan: Plan, power: PowerSource): Table {
  const { array, altitudeKm, earth, warnings } = table;
  const bandwidth = fractionalBandwidth(array);
  const ground = { bandwidth, pathGain: pathGain(table, array) };
  const beams = beamsOf(table, power);
  const weakestPeakDb = decibels(Math.min(...beams.map(({ peak }) => peak)));
  const profiles: CirProfile[] = [];

  const rings = table.rings.map((ring, index) => {
    const beam = beams[index]!;
    const cir = scanCir(beam, beams);
    if (cir) profiles.push(cirProfile(cir, ring, table));
    const weakestGainDb = decibels(lowest(beam.inCell));
    const figures: Figures = {
      worstCirDb: cir && decibels(lowest(cir)),
      rippleDb: rippleDb(beam),
      flatnessDb: decibels(beam.peak) - weakestGainDb,
      receivedFlatnessDb: receivedFlatnessDb(beam, { ...ground, cell: spanOf(ring) }, array),
      firstSidelobeDb: firstSidelobeDb(beam, array),
      ...outsideFigures(beam, array),
      weakestGainDb,
    };
    return { ...ring, trimDb: weakestPeakDb - decibels(beam.peak), figures };
  });

  const keepOut = zonesOf(plan).map((zone) => ({
    ...zone,
    levelDb: Math.max(...beams.map((beam) => zoneLevelDb(beam, spanOf(zone, bandwidth), array))),
  }));
  const above = (thresholdDb: number): number => coverage(profiles, table, thresholdDb);
  const figures = {
    ...worstOf(rings.map((ring) => ring.figures)),
    coverage: profiles.length > 0 ? { 43: above(43), 50: above(50), 60: above(60) } : null,
  };
  return { array, altitudeKm, earth, rings, keepOut, figures, warnings };
}
