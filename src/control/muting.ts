import { ErrorCode, RpcError } from "../../protocol/rpc-error.js";
import type { Raise } from "./events.js";
import type { Keeper } from "./keeper.js";
import { Latch } from "./state/latch.js";
import type { StoreContext } from "./state/store.js";

export interface TiltLimits {
  readonly tiltWarnDeg?: number | undefined;
  readonly tiltMuteDeg?: number | undefined;
}

export type MuteCause = "operator" | "tilt";

/** A tilt that hovers at a limit must not flap the array, or wear the disk. */
const RELEASE_SHARE = 0.9;

/** Why the array should be silent. Each cause is saved, and has to end by itself. */
export class Muting {
  readonly #latches: Readonly<Record<MuteCause, Latch>>;
  readonly #raise: Raise;
  #tiltWarned = false;

  constructor(
    private readonly keeper: Keeper,
    private readonly limits: TiltLimits,
    context: StoreContext,
  ) {
    this.#latches = { operator: new Latch("mute", context), tilt: new Latch("tilt", context) };
    this.#raise = context.raise;
  }

  get causes(): MuteCause[] {
    const { operator, tilt } = this.#latches;
    const causes: MuteCause[] = operator.isSet ? ["operator"] : [];
    return tilt.isSet && this.limits.tiltMuteDeg !== undefined ? [...causes, "tilt"] : causes;
  }

  get tiltWarning(): boolean {
    return this.#tiltWarned;
  }

  async load(): Promise<void> {
    for (const latch of Object.values(this.#latches)) await latch.load();
  }

  async catchUp(): Promise<void> {
    for (const latch of Object.values(this.#latches)) await latch.catchUp();
  }

  mute(): Promise<void> {
    if (!this.#latches.operator.isSet) this.#raise("muted", "muted by command");
    return this.#engage(this.#latches.operator);
  }

  /** Call it as the command arrives, and run the result in its turn: a mute in between wins. */
  prepareUnmute(): () => Promise<void> {
    const latch = this.#latches.operator;
    const { timesSet } = latch;
    return async () => {
      await this.keeper.hardware();
      const wasSet = latch.isSet;
      await latch.clear(timesSet);
      if (latch.isSet) {
        throw new RpcError(ErrorCode.staleRevision, "a later mute overtook it; unmute again");
      }
      try {
        await this.keeper.check();
      } catch (error) {
        // A failed unmute must not come true by itself when the array is back.
        if (wasSet) await latch.set();
        throw error;
      }
      if (wasSet) this.#raise("unmuted", "unmuted by command");
    };
  }

  async followTilt(tiltDeg: number): Promise<void> {
    const { tiltWarnDeg = Infinity, tiltMuteDeg = Infinity } = this.limits;
    const latch = this.#latches.tilt;
    const tilt = `the tilt is ${tiltDeg.toFixed(2)}°`;
    const wasWarned = this.#tiltWarned;
    this.#tiltWarned = tiltDeg > tiltWarnDeg * (wasWarned ? RELEASE_SHARE : 1);
    if (this.#tiltWarned && !wasWarned) this.#raise("tiltWarning", `${tilt}, past ${tiltWarnDeg}°`);
    if (wasWarned && !this.#tiltWarned) this.#raise("tiltCleared", `${tilt}, so the warning ends`);

    if (tiltDeg > tiltMuteDeg * (latch.isSet ? RELEASE_SHARE : 1)) {
      if (!latch.isSet) this.#raise("tiltMuted", `${tilt}, past ${tiltMuteDeg}°`);
      await this.#engage(latch);
    } else if (latch.isSet) {
      await latch.clear(latch.timesSet);
      if (!latch.isSet) this.#raise("tiltCleared", `${tilt}, so its muting ends`);
      await this.keeper.check();
    }
  }

  /** Neither the array nor the disk waits for the other, and neither's failure undoes the mute. */
  async #engage(latch: Latch): Promise<void> {
    const [saving, silencing] = await Promise.allSettled([latch.set(), this.keeper.mute()]);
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
