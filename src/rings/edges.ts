import { InputError } from "../input/input-error.js";
import { quoted } from "../input/text.js";
import { groundKm, horizonDeg, nadirAngleDeg, ringAreaKm2, type Earth } from "./geometry.js";

/** The platform's height and the Earth's shape. Plans and tables both have these keys. */
export interface Site {
  readonly altitudeKm: number;
  readonly earth: Earth;
}

/** In degrees from nadir. */
export interface Edges {
  readonly innerDeg: number;
  readonly outerDeg: number;
}

export interface Footprint extends Edges {
  readonly innerKm: number;
  readonly outerKm: number;
  readonly widthKm: number;
  readonly areaKm2: number;
}

/** Names an entry of a plan's list in a message, as the schema's own messages do. */
export function placeOf(list: string, index: number, { name }: { name?: string }): string {
  return `${list} #${index + 1}${name === undefined ? "" : ` (${quoted(name)})`}`;
}

export const formatEdges = ({ innerDeg, outerDeg }: Edges): string =>
  `${innerDeg.toFixed(2)}° to ${outerDeg.toFixed(2)}°`;

/** An overlap smaller than this is round-off: such rings only touch. */
const TOUCHING_DEG = 1e-6;

export const overlap = (a: Edges, b: Edges): boolean =>
  Math.min(a.outerDeg, b.outerDeg) - Math.max(a.innerDeg, b.innerDeg) > TOUCHING_DEG;

/** The edges of a ring or zone that is given by angles or by kilometres. */
export function edgesOf(entry: Partial<Footprint>, { altitudeKm, earth }: Site): Edges {
  const unit = entry.innerKm === undefined ? "Deg" : "Km";
  const [inner, outer] = [entry[`inner${unit}`]!, entry[`outer${unit}`]!];
  if (inner >= outer) {
    throw new InputError(
      `inner${unit} ${inner} is not less than outer${unit} ${outer}; give the edge nearer to nadir as inner${unit}`,
    );
  }
  if (unit === "Deg") return { innerDeg: inner, outerDeg: outer };
  return {
    innerDeg: nadirAngleDeg(inner, altitudeKm, earth),
    outerDeg: nadirAngleDeg(outer, altitudeKm, earth),
  };
}

/** Refuses edges that reach the horizon. Distances in `given` are copied, to avoid round-off. */
export function footprintOf(edges: Edges, site: Site, given: Partial<Footprint>): Footprint {
  const { altitudeKm, earth } = site;
  const limitDeg = horizonDeg(altitudeKm, earth);
  if (edges.outerDeg >= limitDeg) {
    const limitKm = groundKm(limitDeg - 1e-12, altitudeKm, earth);
    const distance = earth === "round" ? ` (${limitKm.toFixed(0)} km)` : "";
    throw new InputError(
      `the outer edge is at or past the horizon, ${limitDeg.toFixed(2)}° from nadir${distance}; move the ring inwards or make it narrower`,
    );
  }
  const innerKm = given.innerKm ?? groundKm(edges.innerDeg, altitudeKm, earth);
  const outerKm = given.outerKm ?? groundKm(edges.outerDeg, altitudeKm, earth);
  const areaKm2 = ringAreaKm2(innerKm, outerKm, earth);
  return { ...edges, innerKm, outerKm, widthKm: outerKm - innerKm, areaKm2 };
}
