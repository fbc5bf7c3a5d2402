import type { MuteCause, Muting } from "../array/muting.js";
import type { PersistentFlag } from "../state/persistent-flag.js";
import type { Platform, ReadingName } from "./platform.js";

/** A warning or a muting ends below this share of its limit, so that it does not flap. */
export const RELEASE_SHARE = 0.9;

/**
 * A muting that follows from the platform's readings. Each reading has a flag of its own, so that
 * after a restart a report of one does not vouch for another.
 */
export class ReportedMute {
  readonly #flags: readonly (readonly [ReadingName, PersistentFlag])[];

  constructor(
    private readonly platform: Platform,
    private readonly muting: Muting,
    private readonly cause: MuteCause,
    fileNames: Readonly<Partial<Record<ReadingName, string>>>,
  ) {
    this.#flags = Object.entries(fileNames).map(([name, fileName]) => [
      name as ReadingName,
      muting.addFlag(cause, fileName),
    ]);
  }

  get isOn(): boolean {
    return this.muting.causes.includes(this.cause);
  }

  /** Acts before it returns, and resolves once the array has followed. */
  set(isOn: boolean): Promise<void> {
    const reported = this.#flags.flatMap(([name, flag]) =>
      this.platform.reading(name) === null ? [] : flag,
    );
    if (reported.length === 0) return Promise.resolve();
    return isOn ? this.muting.engage(reported) : this.muting.release(reported);
  }
}
