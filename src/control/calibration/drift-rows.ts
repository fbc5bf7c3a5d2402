import type { ElementError } from "../../../hal/states.js";
import { deadRow, hasCode } from "../../array/calibration-row.js";
import type { Drift } from "../../calibration/drift.js";
import { errorOfFactor } from "../../calibration/rows.js";

/** Adds each element's change to its row without a code. Other rows keep their places. */
function withChanges(
  rows: readonly ElementError[],
  list: readonly ElementError[],
  beam?: number,
): ElementError[] {
  const changes = new Map(list.map((change) => [change.element, change]));
  const changed = rows.map((row) => {
    const change = row.beam === beam && !hasCode(row) && changes.get(row.element);
    if (!change) return row;
    changes.delete(row.element);
    return {
      ...row,
      ...change,
      gainDb: row.gainDb + change.gainDb,
      phaseDeg: row.phaseDeg + change.phaseDeg,
    };
  });
  return changed.concat([...changes.values()]);
}

/** The factors go to this beam, or to every beam. The dead are dead in every beam. */
export function withDrift(
  rows: readonly ElementError[],
  { factors, died }: Drift,
  beam?: number,
): ElementError[] {
  const drifts = [...factors].map(([element, factor]) => ({
    element,
    beam,
    ...errorOfFactor(factor),
  }));
  const deaths = died.map((element) => deadRow({ element }));
  return withChanges(withChanges(rows, drifts, beam), deaths);
}

export interface SpareBeam {
  readonly beamIndex: number;
  /** False if the calibration tells beams apart, and says nothing of this one. */
  readonly isKnown: boolean;
}

/** Of the beams from `firstFree` on, the last that the calibration knows best. */
export function spareBeam(
  rows: readonly ElementError[],
  firstFree: number,
  beams: number,
): SpareBeam {
  /** By each beam that has rows of its own, its dead chains. */
  const dead = new Map<number, number>();
  for (const row of rows) {
    if (row.beam === undefined || hasCode(row)) continue;
    dead.set(row.beam - 1, (dead.get(row.beam - 1) ?? 0) + Number(row.dead === true));
  }
  const known = [...dead].filter(([beamIndex]) => beamIndex >= firstFree && beamIndex < beams);
  const [best] = known.sort(([a, deadInA], [b, deadInB]) => deadInA - deadInB || b - a);
  return { beamIndex: best?.[0] ?? beams - 1, isKnown: best !== undefined || dead.size === 0 };
}
