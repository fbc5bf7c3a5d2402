import type { Site } from "../rings/edges.js";
import { angleDegOf, degrees, nadirAngleDeg } from "../rings/geometry.js";
import { cosDeg, courseBetween, sinDeg, type Place } from "./sphere.js";

/** As aircraft give it: yaw clockwise from north, then pitch nose up, then roll right wing down. */
export interface Attitude {
  readonly yawDeg: number;
  readonly pitchDeg: number;
  readonly rollDeg: number;
}

/** From the platform: the angle from nadir, and the bearing clockwise from north. */
export interface Direction {
  readonly nadirDeg: number;
  readonly bearingDeg: number;
}

/** Where the array is, and where its lower end points. Every beam is a cone about that axis. */
export interface Pose extends Site {
  readonly place: Place;
  readonly axis: Direction;
}

export const NADIR: Direction = { nadirDeg: 0, bearingDeg: 0 };

function directionOf(forward: number, right: number, down: number, headingDeg: number): Direction {
  return {
    nadirDeg: degrees(Math.atan2(Math.hypot(forward, right), down)),
    bearingDeg: headingDeg + degrees(Math.atan2(right, forward)),
  };
}

/** The airframe's down axis: nose up swings it forward, and right wing down swings it left. */
export function axisOf({ yawDeg, pitchDeg, rollDeg }: Attitude): Direction {
  const [forward, down] = [sinDeg(pitchDeg), cosDeg(pitchDeg)];
  return directionOf(forward * cosDeg(rollDeg), -sinDeg(rollDeg), down * cosDeg(rollDeg), yawDeg);
}

/** The direction `angleDeg` from the axis, `turnDeg` round it from the side away from nadir. */
export function onCone(axis: Direction, angleDeg: number, turnDeg: number): Direction {
  const [along, across] = [cosDeg(angleDeg), sinDeg(angleDeg) * cosDeg(turnDeg)];
  const [sinTilt, cosTilt] = [sinDeg(axis.nadirDeg), cosDeg(axis.nadirDeg)];
  return directionOf(
    along * sinTilt + across * cosTilt,
    sinDeg(angleDeg) * sinDeg(turnDeg),
    along * cosTilt - across * sinTilt,
    axis.bearingDeg,
  );
}

/** The spherical law of cosines. */
export function angleBetweenDeg(a: Direction, b: Direction): number {
  return angleDegOf(
    cosDeg(a.nadirDeg) * cosDeg(b.nadirDeg) +
      sinDeg(a.nadirDeg) * sinDeg(b.nadirDeg) * cosDeg(a.bearingDeg - b.bearingDeg),
  );
}

export function directionTo({ place, altitudeKm, earth }: Pose, target: Place): Direction {
  const { distanceKm, bearingDeg } = courseBetween(place, target);
  return { nadirDeg: nadirAngleDeg(distanceKm, altitudeKm, earth), bearingDeg };
}
