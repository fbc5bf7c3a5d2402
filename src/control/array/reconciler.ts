import { isDeepStrictEqual } from "node:util";
import type { BeamArray } from "../../../hal/array.js";
import { withDeadline, type Clock } from "../../../hal/clock.js";
import { loadTable, readableHealth, type ReadableHealth } from "../../../hal/table-loading.js";
import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { Hardware } from "../../rig/hardware.js";
import type { Table } from "../../synthesis/table.js";
import type { Raise } from "../runtime/events.js";
import { WorkQueue } from "../runtime/work-queue.js";
import { digestOf } from "./digest.js";
import { hardwareOf, nextLinkState, type LinkInput, type LinkState } from "./link-state.js";

export interface ReconcilerOptions {
  readonly clock: Clock;
  readonly heartbeatMs: number;
  readonly connect: () => Promise<Hardware>;
  readonly wantedTable: () => Table | null;
  readonly wantMuted: () => boolean;
  readonly raise: Raise;
  /** 0 has the board hold its table when the controller goes silent. */
  readonly muteAfterMs: number;
  readonly muteDuringChange: boolean;
}

/** The two halves of saving, between which the array changes. */
export interface Saving {
  readonly prepared: Promise<unknown>;
  /** Also makes the new table the wanted one. */
  readonly publish: () => Promise<void>;
}

const unavailable = (reason: string): RpcError => new RpcError(ErrorCode.arrayUnavailable, reason);

/** Owns the array, and brings it to the wanted table and muting whatever has happened to it. */
export class ArrayReconciler {
  state: LinkState = { name: "down", reason: null };
  /** The latest word from the array, kept up with what has been confirmed since. */
  health: ReadableHealth | undefined;
  readonly #turns = new WorkQueue();
  #announced: "up" | "down" | undefined;

  constructor(private readonly options: ReconcilerOptions) {}

  /** Connects if need be, asks the array how it is, and mends what is wrong. */
  readonly check = this.#turns.shared(() => this.#reconcile());

  async hardware(): Promise<Hardware> {
    return this.state.name === "ready" ? this.state.hardware : this.check();
  }

  /** Does not wait for its turn, so it overtakes a table in transit. */
  async mute(): Promise<void> {
    try {
      const hardware = hardwareOf(this.state);
      if (hardware) return await this.#setMuted(hardware.array, true);
    } catch {
      // The check below either mutes or says why it cannot.
    }
    await this.check();
  }

  /** On failure the old table stays the wanted one, and is back on an array that can be reached. */
  apply(table: Table, saving: Saving): Promise<void> {
    return this.#turns.run(async () => {
      const { array, spec } = hardwareOf(this.state) ?? (await this.#reconcile());
      if (!isDeepStrictEqual(spec, table.array))
        throw unavailable("the array was swapped; try again");
      try {
        await this.#load(array, table, saving.prepared);
        await this.#awaitDisk(array, saving.publish());
      } catch (error) {
        this.#input({ name: "inDoubt" });
        await this.#reconcile().catch(() => {});
        if (error instanceof RpcError) throw error;
        throw unavailable(`${(error as Error).message}. The change was not made`);
      }
    });
  }

  async stop(): Promise<void> {
    const hardware = hardwareOf(this.state);
    this.#input({ name: "stop" });
    await hardware?.array.close();
  }

  #input(input: LinkInput): void {
    const state = (this.state = nextLinkState(this.state, input));
    if (state.name === "ready" && this.#announced !== "up") {
      this.#announced = "up";
      this.options.raise("linkUp", "the array is connected and holds the wanted table");
    } else if (state.name === "down" && this.#announced !== "down") {
      this.#announced = "down";
      this.options.raise("linkDown", state.reason!);
    }
  }

  async #reconcile(): Promise<Hardware> {
    let hardware = hardwareOf(this.state);
    try {
      hardware ??= await this.#connect();
      await this.#restore(hardware);
      this.#input({ name: "confirmed" });
      return hardware;
    } catch (error) {
      const reason = (error as Error).message;
      this.#input({ name: "failed", reason });
      await hardware?.array.close();
      throw unavailable(reason);
    }
  }

  async #connect(): Promise<Hardware> {
    this.#input({ name: "attempt" });
    if (this.state.name !== "connecting") throw new Error("the controller is stopping");
    const hardware = await this.options.connect();
    this.#input({ name: "connected", hardware });
    // Stopped meanwhile: closing makes all that follows fail.
    if (!hardwareOf(this.state)) await hardware.array.close();
    return hardware;
  }

  async #restore({ array, spec }: Hardware): Promise<void> {
    const { raise, wantMuted, wantedTable, muteAfterMs } = this.options;
    const wasReady = this.state.name === "ready";
    if (!wasReady && wantMuted()) await array.setMuted(true);
    if (!wasReady && array.description.watchdog) await array.setWatchdog(muteAfterMs);

    const health = await array.health();
    const before = this.health;
    this.health = readableHealth(health);
    // Chips count their restarts anew on each connection, so then a lost table must bear it out.
    const comparable = before && (wasReady || before.digest !== this.health.digest);
    const restarted = comparable && before.bootId !== health.bootId;
    if (restarted) raise("arrayRestarted", "the array has restarted");

    // Codes made for another array would put rings anywhere, so this one waits with its beams off.
    const table = isDeepStrictEqual(wantedTable()?.array, spec) ? wantedTable() : null;
    if (this.health.digest !== digestOf(table)) {
      if (wasReady && !restarted) raise("tableDrifted", "the array's table has changed by itself");
      this.#input({ name: "inDoubt" });
      await this.#load(array, table);
    } else if (health.muted !== wantMuted()) {
      const unasked = wasReady && health.muted && before?.muted === false;
      if (unasked) raise("watchdogMuted", "the array had muted itself, and is being unmuted");
      await this.#setMuted(array, wantMuted());
    }
  }

  async #load(array: BeamArray, table: Table | null, prepared?: Promise<unknown>): Promise<void> {
    const { wantMuted, muteDuringChange } = this.options;
    const { muted } = await loadTable(array, table?.rings ?? [], async () => {
      if (prepared) await this.#awaitDisk(array, prepared);
      const hideChange = muteDuringChange && !array.description.simultaneousCommit;
      if (hideChange || wantMuted()) await this.#setMuted(array, true);
    });
    this.health &&= { ...this.health, digest: digestOf(table), muted };
    if (muted !== wantMuted()) await this.#setMuted(array, wantMuted());
  }

  /** The heartbeat waits for its turn, so a slow disk would otherwise starve the board's watchdog. */
  async #awaitDisk(array: BeamArray, work: Promise<unknown>): Promise<void> {
    const { clock, heartbeatMs, muteAfterMs } = this.options;
    const ended = Promise.allSettled([work]);
    const isSlow = (): Promise<boolean> =>
      withDeadline(clock, heartbeatMs, ended, () => new Error("slow")).then(
        () => false,
        () => true,
      );
    if (muteAfterMs > 0) while (await isSlow()) await array.health().catch(() => {});
    await work;
  }

  async #setMuted(array: BeamArray, muted: boolean): Promise<void> {
    await array.setMuted(muted);
    this.health &&= { ...this.health, muted };
  }
}
