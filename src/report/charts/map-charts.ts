import * as Plot from "@observablehq/plot";
import { nadirAngleDeg } from "../../rings/geometry.js";
import { framePx, shadeOf, type Axis, type Chart, type Range } from "../drawing/chart.js";
import { evenlySpaced, thinned, type Point } from "../drawing/marks.js";
import { cirPoints, levelsDb, outermostKm, sampleCount, type Study } from "../study.js";
import { cirRangeDb } from "./cir-charts.js";

/** The value from the next smaller disc's radius out to `km`. NaN is drawn blank. */
type Disc = readonly [km: number, value: number];

const BLANK = "#fff";

const circles = (pxPerKm: number): Plot.DotOptions => ({
  x: () => 0,
  y: () => 0,
  r: ([km]: Disc) => km * pxPerKm,
  sort: null,
  clip: true,
});

/** Every map is a function of radius alone, so it is painted as discs, from the outside in. */
function paintDiscs(discs: readonly Disc[], pxPerKm: number, shades: Axis): Plot.Markish {
  const shade = shadeOf(shades);
  const painted = discs.map(([km, value]) => [km, Number.isNaN(value) ? BLANK : shade(value)]);
  const changes = painted.filter(([, colour], n) => colour !== painted[n + 1]?.[1]);
  return Plot.dot(changes.reverse(), { ...circles(pxPerKm), fill: "1" });
}

function wholeMap(
  reachKm: number,
  discs: readonly Disc[],
  shades: Axis,
): Omit<Chart, "name" | "title" | "subtitle"> {
  const domain: Range = [-reachKm, reachKm];
  return {
    x: { label: "East of nadir (km)", domain },
    y: { label: "North of nadir (km)", domain },
    isMap: true,
    shades,
    marks: [paintDiscs(discs, framePx() / (2 * reachKm), shades)],
  };
}

const reachOf = ({ table }: Study): number => 1.2 * outermostKm(table);

export function illuminationCharts(study: Study): Chart[] {
  const { table, quantized } = study;
  const reachKm = reachOf(study);
  // Out to the corners of the map.
  const radiiKm = evenlySpaced([0, 1.42 * reachKm], sampleCount(table, [0, 90], 2000));
  const anglesDeg = radiiKm.map((km) => nadirAngleDeg(km, table.altitudeKm, table.earth));
  const levels = quantized.beams.map((beam) => levelsDb(beam, anglesDeg));
  const strongest = radiiKm.map((km, n): Point => [km, Math.max(...levels.map((of) => of[n]!))]);
  const stepKm = reachKm / framePx();
  return [3, 60].map((depthDb) => {
    const discs = thinned(strongest, stepKm, "highest").map(([km, levelDb]): Disc => [
      (Math.floor(km / stepKm) + 1) * stepKm,
      levelDb,
    ]);
    return {
      ...wholeMap(reachKm, discs, { label: "Relative power (dB)", domain: [-depthDb, 0] }),
      name: `illumination-${depthDb}-db`,
      title: `Illumination, clipped at ${depthDb} dB`,
      subtitle: "The strongest beam, without slant range",
    };
  });
}

/** Each point's value reaches out to the next point, and the hole inside is blank. */
function ringDiscs(points: readonly Point[], [innerKm, outerKm]: Range): Disc[] {
  return [[innerKm, NaN], ...points.map(([, db], n): Disc => [points[n + 1]?.[0] ?? outerKm, db])];
}

const cirShades = (study: Study): Axis => ({ label: "CIR (dB)", domain: cirRangeDb(study) });

/** The rings that share a channel, from the innermost outwards. */
function sharingRings({ table, quantized }: Study): { name: string; cell: Range; cir: Point[] }[] {
  return table.rings
    .flatMap(({ name, innerKm, outerKm }, index) => {
      const profile = quantized.cir[index];
      return profile ? { name, cell: [innerKm, outerKm] as Range, cir: cirPoints(profile) } : [];
    })
    .sort((a, b) => a.cell[0] - b.cell[0]);
}

export function cirMapChart(study: Study): Chart {
  const reachKm = reachOf(study);
  const discs = sharingRings(study).flatMap(({ cell, cir }) =>
    ringDiscs(thinned(cir, reachKm / framePx(), "lowest"), cell),
  );
  return {
    ...wholeMap(reachKm, discs, cirShades(study)),
    name: "cir-from-above",
    title: "CIR from above",
    subtitle: "Blank outside the cells that share a channel",
  };
}

/** A patch of the second ring, as in the paper. */
export function cirContourCharts(study: Study): Chart[] {
  const { name, cell, cir } = sharingRings(study)[1]!;
  const sideKm = 1.3 * (cell[1] - cell[0]);
  const middleKm = (cell[0] + cell[1]) / 2;
  const pxPerKm = framePx() / sideKm;
  return [1, 0.5].map((stepDb) => {
    const steps = thinned(cir, 1 / pxPerKm, "lowest").map(([km, cirDb]): Point => [
      km,
      Math.floor(cirDb / stepDb) * stepDb,
    ]);
    const contours = steps.filter(([, db], n) => n > 0 && db !== steps[n - 1]![1]);
    return {
      name: `cir-contours-${stepDb}-db`,
      title: `CIR every ${stepDb} dB: ${name}`,
      subtitle: "A patch from above; at most one contour to a pixel",
      isMap: true,
      shades: cirShades(study),
      x: { label: "East of nadir (km)", domain: [middleKm - sideKm / 2, middleKm + sideKm / 2] },
      y: { label: "North of nadir (km)", domain: [-sideKm / 2, sideKm / 2] },
      marks: [
        paintDiscs(ringDiscs(steps, cell), pxPerKm, cirShades(study)),
        Plot.dot(contours, {
          ...circles(pxPerKm),
          stroke: BLANK,
          strokeWidth: 0.4,
          strokeOpacity: 0.7,
        }),
      ],
    };
  });
}
