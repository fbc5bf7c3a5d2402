import type { Edges } from "../rings/edges.js";
import { groundKm, nadirAngleDeg } from "../rings/geometry.js";
import type { Plan } from "../rings/plan.js";
import { zonesOf } from "../synthesis/cells.js";
import { angleBetweenDeg, directionTo, type Pose } from "./pose.js";
import { courseBetween, horizonKm, placeAfter, type Place } from "./sphere.js";

/** Ground between two distances from a centre. */
export interface Annulus {
  readonly center: Place;
  readonly innerKm: number;
  readonly outerKm: number;
}

export interface Zone {
  readonly name: string;
  readonly maxLevelDb: number;
  /** Edges are from the true vertical, however the array leans. */
  readonly extent: Annulus | Edges;
}

export type Heading = "known" | "unknown";

/** Extremes between the samples are missed by under a thousandth of the tilt and the drift. */
const BEARING_STEP_DEG = 5;

/** Zones in kilometres lie about the plan's station, or with none about the platform. */
export function placeZones(plan: Plan, platform: Place): Zone[] {
  return zonesOf(plan).map(({ name, maxLevelDb, innerDeg, outerDeg }, index) => {
    const { innerKm, outerKm } = plan.keepOut[index]!;
    const extent =
      innerKm === undefined
        ? { innerDeg, outerDeg }
        : { center: plan.station ?? platform, innerKm, outerKm: outerKm! };
    return { name, maxLevelDb, extent };
  });
}

export function zoneHolds({ extent }: Zone, pose: Pose, place: Place): boolean {
  if ("center" in extent) {
    const { distanceKm } = courseBetween(extent.center, place);
    return distanceKm >= extent.innerKm && distanceKm <= extent.outerKm;
  }
  const { nadirDeg } = directionTo(pose, place);
  return nadirDeg >= extent.innerDeg && nadirDeg <= extent.outerDeg;
}

/** The least and the greatest distance to a ring, from a point `offset` from its centre. */
const seenFromAside = (inner: number, outer: number, offset: number): [number, number] => [
  Math.max(0, inner - offset, offset - outer),
  outer + offset,
];

function anglesAtAnyHeading(fromNadir: Edges, tiltDeg: number): Edges {
  const [innerDeg, outerDeg] = seenFromAside(fromNadir.innerDeg, fromNadir.outerDeg, tiltDeg);
  return { innerDeg, outerDeg: Math.min(outerDeg, 180, 360 - fromNadir.innerDeg - tiltDeg) };
}

/** The extremes lie on the zone's two edges, unless the axis itself points into the zone. */
function anglesAtHeading(zone: Zone, { center, innerKm, outerKm }: Annulus, pose: Pose): Edges {
  const anglesDeg: number[] = [];
  for (let bearingDeg = 0; bearingDeg < 360; bearingDeg += BEARING_STEP_DEG) {
    for (const distanceKm of [innerKm, outerKm]) {
      const edge = placeAfter(center, { distanceKm, bearingDeg });
      anglesDeg.push(angleBetweenDeg(pose.axis, directionTo(pose, edge)));
    }
  }
  const distanceKm = groundKm(pose.axis.nadirDeg, pose.altitudeKm, pose.earth);
  const isAimedAt =
    Number.isFinite(distanceKm) &&
    zoneHolds(zone, pose, placeAfter(pose.place, { ...pose.axis, distanceKm }));
  return { innerDeg: isAimedAt ? 0 : Math.min(...anglesDeg), outerDeg: Math.max(...anglesDeg) };
}

/**
 * The angles from the array's axis that a zone covers, or null if the Earth hides all of it.
 * With the heading unknown, they are those of every heading together.
 */
export function zoneAngles(zone: Zone, pose: Pose, heading: Heading): Edges | null {
  const { extent } = zone;
  const { altitudeKm, earth, axis } = pose;
  if (!("center" in extent)) return anglesAtAnyHeading(extent, axis.nadirDeg);
  const driftKm = courseBetween(extent.center, pose.place).distanceKm;
  const [nearKm, farKm] = seenFromAside(extent.innerKm, extent.outerKm, driftKm);
  if (nearKm > horizonKm(altitudeKm)) return null;
  if (heading === "known" && driftKm > 0 && axis.nadirDeg > 0) {
    return anglesAtHeading(zone, extent, pose);
  }
  const [innerDeg, outerDeg] = [nearKm, farKm].map((km) => nadirAngleDeg(km, altitudeKm, earth));
  return anglesAtAnyHeading({ innerDeg: innerDeg!, outerDeg: outerDeg! }, axis.nadirDeg);
}
