import type { Muting } from "../array/muting.js";
import type { Raise } from "../runtime/events.js";
import type { Platform } from "./platform.js";
import { RELEASE_SHARE, ReportedMute } from "./reported-mute.js";

export interface TiltLimits {
  readonly tiltWarnDeg?: number | undefined;
  readonly tiltMuteDeg?: number | undefined;
}

const isPast = (tiltDeg: number, limitDeg: number, wasPast: boolean): boolean =>
  tiltDeg > limitDeg * (wasPast ? RELEASE_SHARE : 1);

/** Warns of the platform's tilt, and mutes the array for it. */
export class TiltGuard {
  readonly #mute: ReportedMute | undefined;
  #isWarning = false;

  constructor(
    private readonly platform: Platform,
    muting: Muting,
    private readonly limits: TiltLimits,
    private readonly raise: Raise,
  ) {
    if (limits.tiltMuteDeg === undefined) return;
    this.#mute = new ReportedMute(platform, muting, "tilt", {
      pitchDeg: "muted-by-pitch",
      rollDeg: "muted-by-roll",
    });
  }

  get isWarning(): boolean {
    return this.#isWarning;
  }

  /** Acts on the latest readings before it returns, and resolves once the array has followed. */
  async update(): Promise<void> {
    const { tiltDeg } = this.platform;
    if (tiltDeg === null) return;
    const { tiltWarnDeg = Infinity, tiltMuteDeg = Infinity } = this.limits;
    const [wasMuting, wasWarning] = [this.isMuting, this.#isWarning];
    const following = this.#mute?.set(isPast(tiltDeg, tiltMuteDeg, wasMuting));
    this.#isWarning = isPast(tiltDeg, tiltWarnDeg, wasWarning);

    const tilt = `the tilt is ${tiltDeg.toFixed(2)}°`;
    if (this.#isWarning && !wasWarning) this.raise("tiltWarning", `${tilt}, past ${tiltWarnDeg}°`);
    if (wasWarning && !this.#isWarning) this.raise("tiltCleared", `${tilt}, so the warning ends`);
    if (this.isMuting && !wasMuting) this.raise("tiltMuted", `${tilt}, past ${tiltMuteDeg}°`);
    if (wasMuting && !this.isMuting) this.raise("tiltCleared", `${tilt}, so its muting ends`);
    await following;
  }

  get isMuting(): boolean {
    return this.#mute?.isOn ?? false;
  }
}
