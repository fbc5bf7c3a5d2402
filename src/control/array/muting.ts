import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { Raise } from "../runtime/events.js";
import type { Folder } from "../state/folder.js";
import { PersistentFlag } from "../state/persistent-flag.js";
import type { ArrayReconciler } from "./reconciler.js";

export type MuteCause = "operator" | "tilt";

const withOutcome = (error: unknown, outcome: string): unknown =>
  error instanceof RpcError ? new RpcError(error.code, `${error.message}. ${outcome}`) : error;

/**
 * Why the array should be silent. Each cause has flags of its own, which outlive a restart. The
 * array is muted while any flag is set, so the end of one cause never lifts another.
 */
export class Muting {
  readonly #causeOf = new Map<PersistentFlag, MuteCause>();
  readonly #operator: PersistentFlag;

  constructor(
    private readonly reconciler: ArrayReconciler,
    private readonly folder: Folder,
    private readonly raise: Raise,
  ) {
    this.#operator = this.addFlag("operator", "muted-by-operator");
  }

  /** For `engage` and `release`. Call it before `load`. */
  addFlag(cause: MuteCause, fileName: string): PersistentFlag {
    const flag = new PersistentFlag(fileName, this.folder);
    this.#causeOf.set(flag, cause);
    return flag;
  }

  get causes(): MuteCause[] {
    return [...new Set([...this.#causeOf].flatMap(([flag, cause]) => (flag.isSet ? cause : [])))];
  }

  async load(): Promise<void> {
    for (const flag of this.#causeOf.keys()) await flag.load();
  }

  /** Saves each flag that differs from its file. */
  async save(): Promise<void> {
    for (const flag of this.#causeOf.keys()) await flag.save();
  }

  /**
   * Sets the flags and sends the mute before it returns, and resolves once the array and the disk
   * both have it. Neither waits for the other, and neither's failure undoes the mute.
   */
  async engage(flags: readonly PersistentFlag[]): Promise<void> {
    const saving = Promise.all(flags.map((flag) => flag.set()));
    const [saved, silenced] = await Promise.allSettled([saving, this.reconciler.mute()]);
    if (silenced.status === "rejected") {
      throw withOutcome(silenced.reason, "It will be muted as soon as it answers");
    }
    if (saved.status === "rejected") {
      throw withOutcome(saved.reason, "The array is muted, but a restart may undo that");
    }
  }

  /** Lowers the flags at once, and resolves when the array is unmuted, if nothing else holds it. */
  async release(flags: readonly PersistentFlag[]): Promise<void> {
    const causesBefore = this.causes.length;
    for (const flag of flags) flag.release();
    if (this.causes.length === causesBefore) return;
    // A release that is not saved errs towards silence, and the storage task reports it.
    await Promise.all([this.reconciler.check(), this.save().catch(() => {})]);
  }

  mute(): Promise<void> {
    if (!this.#operator.isSet) this.raise("muted", "muted by command");
    return this.engage([this.#operator]);
  }

  /** Call it as the command arrives, and run the result in its turn: a mute in between wins. */
  prepareUnmute(): () => Promise<void> {
    const flag = this.#operator;
    const { timesSet } = flag;
    return async () => {
      await this.reconciler.hardware();
      const wasSet = flag.isSet;
      await flag.clear(timesSet);
      if (flag.isSet) {
        throw new RpcError(ErrorCode.staleRevision, "a later mute overtook it; unmute again");
      }
      try {
        await this.reconciler.check();
      } catch (error) {
        // A failed unmute must not come true by itself when the array is back.
        if (wasSet) await flag.set();
        throw error;
      }
      if (wasSet) this.raise("unmuted", "unmuted by command");
    };
  }
}
