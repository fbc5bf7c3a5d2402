import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { Platform } from "../platform/platform.js";
import type { Raise } from "../runtime/events.js";
import type { Folder } from "../state/folder.js";
import { PersistentFlag } from "../state/persistent-flag.js";
import type { ArrayReconciler } from "./reconciler.js";

export interface TiltLimits {
  readonly tiltWarnDeg?: number | undefined;
  readonly tiltMuteDeg?: number | undefined;
}

export type MuteCause = "operator" | "tilt";

/** A tilt that hovers at a limit must not flap the array, or wear the disk. */
const RELEASE_SHARE = 0.9;

const AXES = { pitchDeg: "muted-by-pitch", rollDeg: "muted-by-roll" } as const;

/** Why the array should be silent. Each cause is saved, and has to end by itself. */
export class Muting {
  readonly #operator: PersistentFlag;
  /** One for each axis, so that after a restart a report of one does not vouch for the other. */
  readonly #tilts: readonly { axis: keyof typeof AXES; latch: PersistentFlag }[];
  readonly #latches: readonly PersistentFlag[];
  #tiltWarned = false;

  constructor(
    private readonly reconciler: ArrayReconciler,
    private readonly limits: TiltLimits,
    folder: Folder,
    private readonly raise: Raise,
  ) {
    const axes = Object.keys(AXES) as (keyof typeof AXES)[];
    this.#operator = new PersistentFlag("muted-by-operator", folder);
    this.#tilts = axes.map((axis) => ({ axis, latch: new PersistentFlag(AXES[axis], folder) }));
    this.#latches = [this.#operator, ...this.#tilts.map(({ latch }) => latch)];
  }

  get causes(): MuteCause[] {
    const causes: MuteCause[] = this.#operator.isSet ? ["operator"] : [];
    return this.#tilted ? [...causes, "tilt"] : causes;
  }

  get tiltWarning(): boolean {
    return this.#tiltWarned;
  }

  async load(): Promise<void> {
    for (const latch of this.#latches) await latch.load();
  }

  async catchUp(): Promise<void> {
    for (const latch of this.#latches) await latch.catchUp();
  }

  mute(): Promise<void> {
    if (!this.#operator.isSet) this.raise("muted", "muted by command");
    return this.#engage([this.#operator]);
  }

  /** Call it as the command arrives, and run the result in its turn: a mute in between wins. */
  prepareUnmute(): () => Promise<void> {
    const latch = this.#operator;
    const { timesSet } = latch;
    return async () => {
      await this.reconciler.hardware();
      const wasSet = latch.isSet;
      await latch.clear(timesSet);
      if (latch.isSet) {
        throw new RpcError(ErrorCode.staleRevision, "a later mute overtook it; unmute again");
      }
      try {
        await this.reconciler.check();
      } catch (error) {
        // A failed unmute must not come true by itself when the array is back.
        if (wasSet) await latch.set();
        throw error;
      }
      if (wasSet) this.raise("unmuted", "unmuted by command");
    };
  }

  async followTilt(platform: Platform): Promise<void> {
    const { tiltDeg } = platform;
    if (tiltDeg === null) return;
    const { tiltWarnDeg = Infinity, tiltMuteDeg = Infinity } = this.limits;
    const tilt = `the tilt is ${tiltDeg.toFixed(2)}°`;
    const [wasWarned, wasTilted] = [this.#tiltWarned, this.#tilted];
    this.#tiltWarned = tiltDeg > tiltWarnDeg * (wasWarned ? RELEASE_SHARE : 1);
    if (this.#tiltWarned && !wasWarned) this.raise("tiltWarning", `${tilt}, past ${tiltWarnDeg}°`);
    if (wasWarned && !this.#tiltWarned) this.raise("tiltCleared", `${tilt}, so the warning ends`);

    const reported = this.#tilts.filter(({ axis }) => platform.reading(axis) !== null);
    if (tiltDeg > tiltMuteDeg * (wasTilted ? RELEASE_SHARE : 1)) {
      if (!wasTilted) this.raise("tiltMuted", `${tilt}, past ${tiltMuteDeg}°`);
      return this.#engage(reported.map(({ latch }) => latch));
    }
    for (const { latch } of reported) latch.release();
    if (wasTilted && !this.#tilted) {
      this.raise("tiltCleared", `${tilt}, so its muting ends`);
      // A release that is not saved errs on the safe side, and the storage task reports it.
      await Promise.all([this.reconciler.check(), this.catchUp().catch(() => {})]);
    }
  }

  get #tilted(): boolean {
    return this.limits.tiltMuteDeg !== undefined && this.#tilts.some(({ latch }) => latch.isSet);
  }

  /** Neither the array nor the disk waits for the other, and neither's failure undoes the mute. */
  async #engage(latches: readonly PersistentFlag[]): Promise<void> {
    const setting = Promise.all(latches.map((latch) => latch.set()));
    const [saving, silencing] = await Promise.allSettled([setting, this.reconciler.mute()]);
    const explain = (error: RpcError, outcome: string): RpcError =>
      new RpcError(error.code, `${error.message}. ${outcome}`);
    if (silencing.status === "rejected") {
      throw explain(silencing.reason as RpcError, "It will be muted as soon as it answers");
    }
    if (saving.status === "rejected") {
      throw explain(saving.reason as RpcError, "The array is muted, but a restart may undo that");
    }
  }
}
