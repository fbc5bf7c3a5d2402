import { angleDegOf, groundKm, nadirAngleDeg } from "../rings/geometry.js";
import { angleBetweenDeg, directionTo, onCone, type Pose } from "./pose.js";
import { cosDeg, courseBetween, sinDeg, type Course, type Place } from "./sphere.js";

/** A curve on the ground, as seen from its outline's origin, from share 0 to share 1. */
export type Arc = (share: number) => Course;

/** A patch of ground with no holes. */
export interface Outline {
  readonly origin: Place;
  /** End to end, they make one loop. */
  readonly arcs: readonly Arc[];
  /** The latitudes of the poles that lie inside, which the loop alone cannot tell. */
  readonly polesDeg: readonly number[];
}

const POLES_DEG = [90, -90];

function circleArc(distanceKm: number, fromDeg: number, toDeg: number): Arc {
  return (share) => ({ distanceKm, bearingDeg: fromDeg + share * (toDeg - fromDeg) });
}

export function discOutline(center: Place, radiusKm: number): Outline | null {
  if (radiusKm === 0) return null;
  const polesDeg = POLES_DEG.filter(
    (latDeg) => courseBetween(center, { latDeg, lonDeg: 0 }).distanceKm < radiusKm,
  );
  return { origin: center, arcs: [circleArc(radiusKm, 0, 360)], polesDeg };
}

/** The ground within `angleDeg` of the array's axis and `reachKm` of the platform; null if none. */
export function coneOutline(pose: Pose, angleDeg: number, reachKm: number): Outline | null {
  const { place, axis, altitudeKm, earth } = pose;
  const tiltDeg = axis.nadirDeg;
  const reachDeg = nadirAngleDeg(reachKm, altitudeKm, earth);
  if (angleDeg === 0 || tiltDeg - angleDeg >= reachDeg) return null;
  if (angleDeg - tiltDeg >= reachDeg) return discOutline(place, reachKm);

  const edge =
    (fromDeg: number): Arc =>
    (share) => {
      const { nadirDeg, bearingDeg } = onCone(
        axis,
        angleDeg,
        fromDeg + share * (360 - 2 * fromDeg),
      );
      return { distanceKm: groundKm(nadirDeg, altitudeKm, earth), bearingDeg };
    };
  // The pole that a patch within the horizon may hold is the nearer one.
  const polesDeg = [place.latDeg < 0 ? -90 : 90].filter((latDeg) => {
    const pole = { latDeg, lonDeg: place.lonDeg };
    const isInReach = courseBetween(place, pole).distanceKm < reachKm;
    return isInReach && angleBetweenDeg(axis, directionTo(pose, pole)) < angleDeg;
  });
  if (tiltDeg + angleDeg <= reachDeg) return { origin: place, arcs: [edge(0)], polesDeg };

  // Nadir, the axis and a point where the edge meets the reach make a spherical triangle.
  const cornerDeg = (opposite: number, side: number): number =>
    angleDegOf(
      (cosDeg(opposite) - cosDeg(tiltDeg) * cosDeg(side)) / (sinDeg(tiltDeg) * sinDeg(side)),
    );
  const [atAxisDeg, atNadirDeg] = [cornerDeg(reachDeg, angleDeg), cornerDeg(angleDeg, reachDeg)];
  const rim = circleArc(reachKm, axis.bearingDeg - atNadirDeg, axis.bearingDeg + atNadirDeg);
  return { origin: place, arcs: [edge(180 - atAxisDeg), rim], polesDeg };
}
