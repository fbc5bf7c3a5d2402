import type { Fields } from "../../../protocol/mavlink/messages.js";
import { courseBetween, type Place } from "../../ground/sphere.js";
import { degrees, wrappedDeg } from "../../rings/geometry.js";

/** Why a well-formed message from the followed autopilot was not believed. */
export type Doubt = "outOfOrder" | "badValue" | "noFix" | "jump";

/** A message this much older than the last came late. One older still follows a restart. */
const MAX_LATE_MS = 1000;

/** Signed, and right across the wrap of the autopilot's clock after 49.7 days. */
const elapsedMs = (fromMs: number, toMs: number): number => (toMs - fromMs) | 0;

type Angles = Partial<Record<"rollDeg" | "pitchDeg" | "yawDeg", number>>;

/** Never holds a reading back for confirmation, since a tilt may have to mute the array. */
export class AttitudeFilter {
  #lastMs: number | undefined;

  read(
    message: Fields<"ATTITUDE">,
  ): "outOfOrder" | { angles: Angles; isWhole: boolean; restarted: boolean } {
    const stepMs = elapsedMs(this.#lastMs ?? message.timeBootMs, message.timeBootMs);
    if (stepMs < 0 && stepMs >= -MAX_LATE_MS) return "outOfOrder";
    this.#lastMs = message.timeBootMs;
    const { rollRad, pitchRad, yawRad } = message;
    const good = Object.entries({ rollDeg: rollRad, pitchDeg: pitchRad, yawDeg: yawRad })
      .filter(([, angleRad]) => Math.abs(angleRad) <= Math.fround(2 * Math.PI))
      .map(([key, angleRad]): [string, number] => [key, wrappedDeg(degrees(angleRad))]);
    return { angles: Object.fromEntries(good), isWhole: good.length === 3, restarted: stepMs < 0 };
  }
}

export interface Fix extends Place {
  readonly altitudeKm: number;
  readonly climbMPerS: number;
}

/** Between two reports a platform moves by the slack at most, and by its speed in their interval. */
const VERTICAL = { slackKm: 0.5, speedKmPerS: 0.015 };
const HORIZONTAL = { slackKm: 0.75, speedKmPerS: 0.075 };
/** A longer gap excuses no greater move. */
const MAX_INTERVAL_MS = 60_000;
/** So many reports in a row that agree with each other outvote the place before. */
const REPORTS_TO_CONFIRM = 3;
/** The least altitude that a plan may have. */
const MIN_ALTITUDE_KM = 0.001;
const MAX_ALTITUDE_KM = 2000;

interface Stamped {
  readonly fix: Fix;
  readonly timeBootMs: number;
}

/** On the autopilot's clock, so that a flight played faster than real time is no jump. */
function couldFollow(before: Stamped, after: Stamped): boolean {
  const intervalS =
    Math.min(elapsedMs(before.timeBootMs, after.timeBootMs), MAX_INTERVAL_MS) / 1000;
  const allows = (limit: typeof VERTICAL, km: number): boolean =>
    km <= limit.slackKm + limit.speedKmPerS * intervalS;
  return (
    intervalS >= 0 &&
    allows(VERTICAL, Math.abs(after.fix.altitudeKm - before.fix.altitudeKm)) &&
    allows(HORIZONTAL, courseBetween(before.fix, after.fix).distanceKm)
  );
}

export class PositionFilter {
  #believed: Stamped | undefined;
  /** The latest reports, which agree with each other and not with the one believed. */
  #rivals: Stamped[] = [];

  constructor(private readonly groundAltitudeM: number) {}

  read(message: Fields<"GLOBAL_POSITION_INT">): Doubt | Fix {
    if (message.latDegE7 === 0 && message.lonDegE7 === 0) return "noFix";
    const climbMPerS = -message.downCmPerS / 100;
    const fix = {
      latDeg: message.latDegE7 / 1e7,
      lonDeg: message.lonDegE7 / 1e7,
      altitudeKm: (message.aboveSeaMm - 1000 * this.groundAltitudeM) / 1e6,
      // The rate carries the altitude through a gap, so a wild one would move the rings kilometres.
      climbMPerS: Math.abs(climbMPerS) <= 1000 * VERTICAL.speedKmPerS ? climbMPerS : 0,
    };
    const isAloft = fix.altitudeKm >= MIN_ALTITUDE_KM && fix.altitudeKm <= MAX_ALTITUDE_KM;
    if (!isAloft || Math.abs(fix.latDeg) > 90 || Math.abs(fix.lonDeg) > 180) return "badValue";

    const report = { fix, timeBootMs: message.timeBootMs };
    if (this.#believed && !couldFollow(this.#believed, report)) {
      const stepMs = elapsedMs(this.#believed.timeBootMs, report.timeBootMs);
      if (stepMs < 0 && stepMs >= -MAX_LATE_MS) return "outOfOrder";
      const rival = this.#rivals.at(-1);
      this.#rivals = rival && couldFollow(rival, report) ? [...this.#rivals, report] : [report];
      if (this.#rivals.length < REPORTS_TO_CONFIRM) return stepMs < 0 ? "outOfOrder" : "jump";
    }
    this.#believed = report;
    this.#rivals = [];
    return fix;
  }
}
