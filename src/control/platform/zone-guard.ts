import type { Pose } from "../../ground/pose.js";
import { courseBetween, placeAfter } from "../../ground/sphere.js";
import { levelsBetweenDb, placeZones, zoneAngles } from "../../ground/zones.js";
import { quoted } from "../../input/text.js";
import type { Plan } from "../../rings/plan.js";
import type { Table } from "../../synthesis/table.js";
import type { Muting } from "../array/muting.js";
import type { ActiveSetup } from "../planning/active-setup.js";
import type { Raise } from "../runtime/events.js";
import { PERIOD_MS, type Part } from "../runtime/part.js";
import type { GroundView } from "./ground-view.js";
import type { Platform } from "./platform.js";
import { RELEASE_SHARE, ReportedMute } from "./reported-mute.js";
import type { Tracker } from "./tracker.js";

export interface ZoneGuardParts {
  readonly activeSetup: ActiveSetup;
  readonly platform: Platform;
  readonly tracker: Tracker;
  readonly ground: GroundView;
  readonly muting: Muting;
  readonly raise: Raise;
}

/** The accuracy of a table's own figures. */
const MARGIN_DB = 0.1;

/** The pose with its tilt and its drift both greater, which a zone must bear before it is clear. */
function exaggerated(pose: Pose, { station = pose.place }: Plan): Pose {
  const drift = courseBetween(station, pose.place);
  return {
    ...pose,
    place: placeAfter(station, { ...drift, distanceKm: drift.distanceKm / RELEASE_SHARE }),
    axis: { ...pose.axis, nadirDeg: Math.min(180, pose.axis.nadirDeg / RELEASE_SHARE) },
  };
}

/** Says when tilt or drift has carried a beam into a keep-out zone, and may mute the array for it. */
export class ZoneGuard implements Part {
  readonly tasks = [{ name: "zones", periodMs: PERIOD_MS, run: () => this.update() }];
  readonly #mute: ReportedMute | undefined;
  /** What is wrong in each zone that does not hold, by the zone's place in the plan. */
  #breaches = new Map<number, string>();
  #judgedTable: Table | null = null;

  constructor(
    private readonly parts: ZoneGuardParts,
    muteInZone: boolean,
  ) {
    if (!muteInZone) return;
    this.#mute = new ReportedMute(parts.platform, parts.muting, "zone", {
      altitudeKm: "muted-by-zone-altitude",
      pitchDeg: "muted-by-zone-pitch",
      rollDeg: "muted-by-zone-roll",
      latDeg: "muted-by-zone-position",
    });
  }

  get problems(): string[] {
    return [...this.#breaches.values()];
  }

  /** A new table is judged as it comes into force, and not only by the next run of the task. */
  readonly onEvent = (): void => {
    const isNew = this.parts.activeSetup.setup.table !== this.#judgedTable;
    // After the event has reached every listener, so that the news stays in order.
    if (isNew) queueMicrotask(() => void this.update().catch(() => {}));
  };

  /** Acts on the latest readings before it returns, and resolves once the array has followed. */
  async update(): Promise<void> {
    const { activeSetup, raise } = this.parts;
    const { plan, table } = activeSetup.setup;
    const before = this.#breaches;
    this.#judgedTable = table;
    this.#breaches = plan && table ? this.#findBreaches(plan, table) : new Map();
    const wasMuting = this.#mute?.isOn;
    const following = this.#mute?.set(this.#breaches.size > 0);

    for (const [index, breach] of this.#breaches) {
      if (!before.has(index)) raise("zoneEntered", breach);
    }
    if (this.#mute?.isOn && !wasMuting) raise("zoneMuted", "muted until every keep-out zone holds");
    const wasTroubled = before.size > 0 || wasMuting;
    if (wasTroubled && this.#breaches.size === 0 && !this.#mute?.isOn) {
      raise("zoneCleared", "every keep-out zone holds again");
    }
    await following;
  }

  #findBreaches(plan: Plan, table: Table): Map<number, string> {
    const breaches = new Map<number, string>();
    if (plan.keepOut.length === 0) return breaches;
    const pose = this.parts.ground.pose(plan, table);
    // While the rings follow the altitude, the tracker answers for their edges.
    const isFollowing = this.parts.tracker.failureReason === null;
    const judged = isFollowing ? { ...pose, altitudeKm: table.altitudeKm } : pose;
    const isAsDesigned =
      isFollowing && pose.axis.nadirDeg === 0 && !(plan.station && this.parts.platform.place);
    if (isAsDesigned) return breaches;
    for (const index of plan.keepOut.keys()) {
      const before = this.#breaches.get(index);
      const breach =
        this.#breachAt(judged, index, plan, table) ??
        (before && this.#breachAt(exaggerated(judged, plan), index, plan, table) && before);
      if (breach) breaches.set(index, breach);
    }
    return breaches;
  }

  #breachAt(pose: Pose, index: number, plan: Plan, table: Table): string | null {
    const { platform, ground } = this.parts;
    const zone = placeZones(plan, pose.place)[index]!;
    const angles = zoneAngles(
      zone,
      pose,
      platform.reading("yawDeg") === null ? "unknown" : "known",
    );
    if (!angles) return null;
    const levelsDb = levelsBetweenDb(ground.beams(table), angles, table.array);
    const levelDb = Math.max(...levelsDb);
    // A zone that the table misses by design is reported as an unmet requirement.
    if (levelDb <= Math.max(zone.maxLevelDb, table.keepOut[index]!.levelDb) + MARGIN_DB)
      return null;
    const ring = quoted(table.rings[levelsDb.indexOf(levelDb)]!.name);
    return `the beam of ${ring} has moved into the keep-out zone ${quoted(zone.name)}: ${levelDb.toFixed(1)} dB, where ${zone.maxLevelDb} is the limit`;
  }
}
