import { fractionalBandwidth } from "../array/array-file.js";
import type { Beam } from "../pattern/beam-figures.js";
import { gapBetween, GUARD_LOBES, lobeWidth, spanOf } from "../pattern/span.js";
import type { Table } from "../synthesis/table.js";
import { BeamEnvelope } from "./beam-envelope.js";
import type { Pose } from "./pose.js";
import { zoneAngles, type Heading, type Zone } from "./zones.js";

export interface Breach {
  readonly ring: string;
  readonly levelDb: number;
  /** The zone is clear of that ring's cell and of its skirts. */
  readonly isSidelobe: boolean;
}

/** The accuracy of a table's own figures. */
const MARGIN_DB = 0.1;

/** Tells whether one table's beams stay out of its zones, from wherever the platform is. */
export class ZoneJudge {
  readonly #envelope: BeamEnvelope;

  constructor(
    readonly table: Table,
    private readonly beams: readonly Beam[],
  ) {
    this.#envelope = new BeamEnvelope(beams, table.array);
  }

  /** The loudest beam in the zone, if it is over the limit. `index` is the zone's in the plan. */
  breach(zone: Zone, index: number, pose: Pose, heading: Heading): Breach | null {
    const { array, rings, keepOut } = this.table;
    // A zone that the table misses by design is an unmet requirement, and no breach until it worsens.
    const limitDb = Math.max(zone.maxLevelDb, keepOut[index]!.levelDb) + MARGIN_DB;
    const breachAt = (assumed: Heading): Breach | null => {
      const angles = zoneAngles(zone, pose, assumed);
      if (!angles) return null;
      const span = spanOf(angles, fractionalBandwidth(array));
      const { levelDb, beamIndex } = this.#envelope.highestIn(span);
      if (levelDb <= limitDb) return null;
      const gap = gapBetween(this.beams[beamIndex]!.cell, span, array.spacing);
      const isSidelobe = gap > GUARD_LOBES * lobeWidth(array);
      return { ring: rings[beamIndex]!.name, levelDb, isSidelobe };
    };
    // The worst heading has a closed form, and most of the time a zone holds even at that.
    const worst = breachAt("unknown");
    return worst && heading === "known" ? breachAt("known") : worst;
  }
}
