import * as Plot from "@observablehq/plot";
import type {
  CalibrationOverview,
  PartKind,
  ChainErrors,
} from "../../studies/calibration-overview.js";
import type { Suspect } from "../../studies/suspects.js";
import type { Axis, Chart, Range } from "../drawing/chart.js";
import type { LegendEntry } from "../drawing/legend.js";
import {
  curve,
  dots,
  elementAxis,
  extent,
  roundedOut,
  thinned,
  type Point,
} from "../drawing/marks.js";
import { INK, SERIES_COLOURS } from "../drawing/palette.js";

const USUAL = { label: "Element", colour: "#7fb2d4", shape: "dots" } as const;
const ODD = { label: "Stands out", colour: "#d55e00", shape: "dots" } as const;
const DEAD = { label: "Dead", colour: INK, shape: "line" } as const;

const KINDS: Readonly<Record<Suspect["kind"], LegendEntry>> = {
  dead: { label: "Dead", colour: INK, shape: "area" },
  gain: { label: "Gain", colour: ODD.colour, shape: "area" },
  phase: { label: "Phase", colour: SERIES_COLOURS[0], shape: "area" },
  state: { label: "At some code", colour: SERIES_COLOURS[3], shape: "area" },
};

interface ElementPlot extends Pick<Chart, "name" | "title" | "subtitle"> {
  readonly kind: Suspect["kind"];
  readonly of: (path: ChainErrors) => number | undefined;
  readonly axis: (values: Range) => Axis;
}

const ELEMENT_PLOTS: readonly ElementPlot[] = [
  {
    name: "calibration-gain",
    title: "Gain error per element",
    subtitle: "At phase code 0 and no attenuation",
    kind: "gain",
    of: ({ gainDb }) => gainDb,
    axis: ([low, high]) => ({
      label: "Gain error (dB)",
      domain: roundedOut([low - 0.2, high + 0.2], 1),
    }),
  },
  {
    name: "calibration-phase",
    title: "Phase error per element",
    subtitle: "At phase code 0 and no attenuation",
    kind: "phase",
    of: ({ phaseDeg }) => phaseDeg,
    axis: ([low, high]) => ({
      label: "Phase error (°)",
      domain: roundedOut([low - 1, high + 1], 5),
    }),
  },
  {
    name: "calibration-worst-code",
    title: "Each element's worst code",
    subtitle: "How far its phase shifter or attenuator is from the median part, at the worst code",
    kind: "state",
    of: ({ worstState }) => (worstState ? 100 * worstState.error : undefined),
    axis: ([, high]) => ({
      label: "Error (% of full amplitude)",
      domain: roundedOut([0, 1.05 * high], 1),
    }),
  },
];

function elementChart(
  { array, paths }: CalibrationOverview,
  suspects: readonly Suspect[],
  { kind, of, axis, ...words }: ElementPlot,
): Chart[] {
  const place = (element: number, beam?: number): string => `${element}/${beam}`;
  const marked = new Set(
    suspects.filter((it) => it.kind === kind).map(({ element, beam }) => place(element, beam)),
  );
  const usual: Point[] = [];
  const odd: Point[] = [];
  for (const path of paths) {
    const value = path.dead ? undefined : of(path);
    const isOdd = marked.has(place(path.element, path.beam)) || marked.has(place(path.element));
    if (value !== undefined) (isOdd ? odd : usual).push([path.element, value]);
  }
  if (usual.length + odd.length === 0) return [];
  const dead = [...new Set(suspects.filter((it) => it.kind === "dead").map((it) => it.element))];
  const values = extent([...usual, ...odd].map(([, value]) => value));
  const frame = { wide: true, x: elementAxis(array), y: axis(values) };
  const isThinned = paths.length > 2 * array.elements;
  const shownOdd = thinned(odd, Math.ceil(array.elements / 256), "both");
  return [
    {
      ...frame,
      ...words,
      legend: [
        { ...USUAL, ...(isThinned && { label: "Highest and lowest of the beams" }) },
        ...(odd.length > 0 ? [ODD] : []),
        ...(dead.length > 0 ? [DEAD] : []),
      ],
      marks: [
        Plot.ruleX(dead, { stroke: DEAD.colour }),
        dots(usual, frame, USUAL.colour, 2),
        Plot.dot(shownOdd, { fill: ODD.colour, stroke: "#fff", strokeWidth: 1, r: 4.5 }),
      ],
    },
  ];
}

/** Neighbours that fail together, as on one chip or cable, show as a bar. */
function suspectMap({ array, paths }: CalibrationOverview, suspects: readonly Suspect[]): Chart[] {
  if (suspects.length === 0 || paths[0]!.beam === undefined) return [];
  const halfWidth = Math.max(0.5, array.elements / 400);
  const cells = suspects.map(({ element, beam, kind }) => ({
    x1: element - halfWidth,
    x2: element + halfWidth,
    y1: (beam ?? 1) - 0.5,
    y2: (beam ?? array.beams) + 0.5,
    colour: KINDS[kind].colour,
  }));
  const wholeOnly = (value: number): string => (Number.isInteger(value) ? String(value) : "");
  return [
    {
      name: "calibration-map",
      title: "Where they are",
      subtitle:
        "A column is an element in every beam; a bar is neighbours in one beam, as on a chip",
      wide: true,
      legend: [...new Set(suspects.map(({ kind }) => KINDS[kind]))],
      x: elementAxis(array),
      y: { label: "Beam", domain: [0.5, array.beams + 0.5], tickFormat: wholeOnly },
      marks: [
        Plot.rect(cells, { x1: "x1", x2: "x2", y1: "y1", y2: "y2", fill: "colour", clip: true }),
      ],
    },
  ];
}

const PART_WORDS: Readonly<Record<PartKind, { title: string; code: string }>> = {
  shifter: { title: "Phase shifters", code: "Phase code" },
  attenuator: { title: "Attenuators", code: "Attenuation code" },
};

function medianPartCharts({ medianCurves }: CalibrationOverview, part: PartKind): Chart[] {
  const errors = medianCurves[part];
  if (errors.length < 2) return [];
  const quantities = [
    { key: "phaseDeg", word: "phase", label: "Phase error (°)", step: 1 },
    { key: "gainDb", word: "gain", label: "Gain error (dB)", step: 0.1 },
  ] as const;
  return quantities.map(({ key, word, label, step }) => {
    const points = errors.map((error): Point => [error.code, error[key]]);
    const frame = {
      x: { label: PART_WORDS[part].code, domain: [0, errors.length - 1] as Range },
      y: { label, domain: roundedOut(extent(points.map(([, value]) => value)), step), inset: 4 },
    };
    return {
      ...frame,
      name: `calibration-${part}-${word}`,
      title: `${PART_WORDS[part].title}: ${word} error by code`,
      subtitle: "The median part, against code 0",
      marks: [curve(points, frame, "both", { colour: SERIES_COLOURS[0] })],
    };
  });
}

export function calibrationCharts(
  overview: CalibrationOverview,
  suspects: readonly Suspect[],
): Chart[] {
  return [
    ...suspectMap(overview, suspects),
    ...ELEMENT_PLOTS.flatMap((plot) => elementChart(overview, suspects, plot)),
    ...medianPartCharts(overview, "shifter"),
    ...medianPartCharts(overview, "attenuator"),
  ];
}
