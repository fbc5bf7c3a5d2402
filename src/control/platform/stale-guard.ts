import type { Clock } from "../../../hal/clock.js";
import type { Muting } from "../array/muting.js";
import type { Raise } from "../runtime/events.js";
import type { Part } from "../runtime/part.js";
import type { PersistentFlag } from "../state/persistent-flag.js";
import type { Platform } from "./platform.js";

const CHECK_PERIOD_MS = 100;

/** Mutes the array while nobody can say how it leans. */
export class StaleGuard implements Part {
  readonly tasks = [
    // The array and the disk report their own faults, and a wait for them must not stop the checks.
    { name: "attitude", periodMs: CHECK_PERIOD_MS, run: () => void this.update().catch(() => {}) },
  ];
  readonly #flag: PersistentFlag;
  readonly #startMs: number;

  constructor(
    private readonly platform: Platform,
    private readonly muting: Muting,
    private readonly clock: Clock,
    private readonly limitS: number,
    private readonly raise: Raise,
  ) {
    this.#flag = muting.addFlag("staleAttitude", "muted-by-stale-attitude");
    this.#startMs = clock.nowMs();
  }

  get problems(): string[] {
    return this.#flag.isSet ? [this.#reason] : [];
  }

  /** Acts before it returns, and resolves once the array has followed. */
  async update(): Promise<void> {
    const ageS = this.platform.attitudeAgeS;
    // After a start, the first report has as long to come as any other.
    const silenceS = ageS ?? (this.clock.nowMs() - this.#startMs) / 1000;
    if (silenceS > this.limitS && !this.#flag.isSet) {
      const muting = this.muting.engage([this.#flag]);
      this.raise("staleMuted", this.#reason);
      await muting;
    } else if (ageS !== null && ageS <= this.limitS && this.#flag.isSet) {
      const unmuting = this.muting.release([this.#flag]);
      this.raise("staleCleared", "the attitude is reported again, so its muting ends");
      await unmuting;
    }
  }

  get #reason(): string {
    return `pitch and roll have not both been reported for ${this.limitS} s`;
  }
}
