import type { ArraySpec } from "../array/array-file.js";
import type { Site } from "../rings/edges.js";
import { angleDegOf, slantRangeKm } from "../rings/geometry.js";

type PowerGain = (u: number) => number;

/** Keeps figures finite along a dipole's axis, where it radiates nothing. */
const DIPOLE_NULL = 1e-6;

function halfWaveDipole(u: number): number {
  const sinSquared = 1 - u * u;
  if (sinSquared <= 0) return DIPOLE_NULL;
  return Math.max(DIPOLE_NULL, Math.cos((Math.PI / 2) * u) ** 2 / sinSquared);
}

/** Straight lines in dB between the rows, and level beyond the first and the last. */
function tabulated(table: readonly { angleDeg: number; gainDb: number }[]): PowerGain {
  const rows = table.toSorted((a, b) => a.angleDeg - b.angleDeg);
  return (u) => {
    const angleDeg = angleDegOf(u);
    const next = rows.findIndex((row) => row.angleDeg > angleDeg);
    if (next <= 0) return 10 ** (rows.at(next)!.gainDb / 10);
    const [from, to] = [rows[next - 1]!, rows[next]!];
    const share = (angleDeg - from.angleDeg) / (to.angleDeg - from.angleDeg);
    return 10 ** ((from.gainDb + share * (to.gainDb - from.gainDb)) / 10);
  };
}

/** What turns the array's power into power on the ground: the element's gain over range squared. */
export function pathGain(
  { altitudeKm, earth }: Site,
  { elementPattern = "isotropic" }: Pick<ArraySpec, "elementPattern">,
): PowerGain {
  const element: PowerGain =
    elementPattern === "isotropic"
      ? () => 1
      : elementPattern === "dipole"
        ? halfWaveDipole
        : tabulated(elementPattern);
  return (u) => element(u) * (altitudeKm / slantRangeKm(u, altitudeKm, earth)) ** 2;
}
