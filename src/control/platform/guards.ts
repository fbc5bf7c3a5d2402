import type { Clock } from "../../../hal/clock.js";
import type { Part } from "../runtime/part.js";
import { StaleGuard } from "./stale-guard.js";
import { TiltGuard, type TiltLimits } from "./tilt-guard.js";
import { ZoneGuard, type ZoneGuardParts } from "./zone-guard.js";

export interface GuardSettings extends TiltLimits {
  readonly muteInZone?: boolean | undefined;
  readonly muteIfStaleS?: number | undefined;
}

/** All that watches the platform's readings, and may mute the array for them. */
export class Guards {
  readonly tilt: TiltGuard;
  readonly zone: ZoneGuard;
  readonly #stale: StaleGuard | undefined;

  constructor(parts: ZoneGuardParts, settings: GuardSettings & { readonly clock: Clock }) {
    const { platform, muting, raise } = parts;
    const { clock, muteInZone = false, muteIfStaleS } = settings;
    this.tilt = new TiltGuard(platform, muting, settings, raise);
    this.zone = new ZoneGuard(parts, muteInZone);
    if (muteIfStaleS) this.#stale = new StaleGuard(platform, muting, clock, muteIfStaleS, raise);
  }

  get parts(): Part[] {
    return this.#stale ? [this.zone, this.#stale] : [this.zone];
  }

  /**
   * Acts on the latest readings before it returns, and resolves once the array has followed. The
   * muting for a stale attitude ends last, when the new attitude has been judged.
   */
  async update(): Promise<void> {
    await Promise.all([this.tilt.update(), this.zone.update(), this.#stale?.update()]);
  }
}
