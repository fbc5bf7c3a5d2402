import type { Muting } from "../array/muting.js";
import type { Raise } from "../runtime/events.js";
import type { PersistentFlag } from "../state/persistent-flag.js";
import type { Platform } from "./platform.js";

export interface TiltLimits {
  readonly tiltWarnDeg?: number | undefined;
  readonly tiltMuteDeg?: number | undefined;
}

/** A warning or a muting ends below this share of its limit, so that it does not flap. */
const RELEASE_SHARE = 0.9;

const isPast = (tiltDeg: number, limitDeg: number, wasPast: boolean): boolean =>
  tiltDeg > limitDeg * (wasPast ? RELEASE_SHARE : 1);

/** Warns of the platform's tilt, and mutes the array for it. */
export class TiltGuard {
  /** One for each axis, so that after a restart a report of one does not vouch for the other. */
  readonly #flags = new Map<"pitchDeg" | "rollDeg", PersistentFlag>();
  #isWarning = false;

  constructor(
    private readonly platform: Platform,
    private readonly muting: Muting,
    private readonly limits: TiltLimits,
    private readonly raise: Raise,
  ) {
    if (limits.tiltMuteDeg === undefined) return;
    this.#flags.set("pitchDeg", muting.addFlag("tilt", "muted-by-pitch"));
    this.#flags.set("rollDeg", muting.addFlag("tilt", "muted-by-roll"));
  }

  get isWarning(): boolean {
    return this.#isWarning;
  }

  /** Acts on the latest readings before it returns, and resolves once the array has followed. */
  async update(): Promise<void> {
    const { tiltDeg } = this.platform;
    if (tiltDeg === null) return;
    const { tiltWarnDeg = Infinity, tiltMuteDeg = Infinity } = this.limits;
    const [wasMuting, wasWarning] = [this.#isMuting, this.#isWarning];
    const reported = [...this.#flags].flatMap(([axis, flag]) =>
      this.platform.reading(axis) === null ? [] : flag,
    );
    const following = isPast(tiltDeg, tiltMuteDeg, wasMuting)
      ? this.muting.engage(reported)
      : this.muting.release(reported);
    this.#isWarning = isPast(tiltDeg, tiltWarnDeg, wasWarning);

    const tilt = `the tilt is ${tiltDeg.toFixed(2)}°`;
    if (this.#isWarning && !wasWarning) this.raise("tiltWarning", `${tilt}, past ${tiltWarnDeg}°`);
    if (wasWarning && !this.#isWarning) this.raise("tiltCleared", `${tilt}, so the warning ends`);
    if (this.#isMuting && !wasMuting) this.raise("tiltMuted", `${tilt}, past ${tiltMuteDeg}°`);
    if (wasMuting && !this.#isMuting) this.raise("tiltCleared", `${tilt}, so its muting ends`);
    await following;
  }

  get #isMuting(): boolean {
    return this.muting.causes.includes("tilt");
  }
}
