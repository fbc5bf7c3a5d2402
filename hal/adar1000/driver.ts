// Invariants:
// - No bridge latches until the weights of every chip have been read back.
// - A channel is enabled only after its chip's set-up, bias included, has been read back, and only
//   while its latched weights are known.
// - From `setMuted(true)` until `setMuted(false)`, no write that enables a channel is sent.
// - A mute waits for no more than the exchange that is in flight on each bridge.
import { digestBytes, type CodeTable } from "../../protocol/code-table.js";
import type { ArrayDescription, ArrayHealth, BeamArray, LinkCounters } from "../array.js";
import { ArrayError } from "../array-error.js";
import type { Clock } from "../clock.js";
import { closeAll, type Line } from "../line/line.js";
import { packTable, tableDigest } from "../table-loading.js";
import { CONTROLS, EVERY_REGISTER, type BridgeReconciler } from "./bridge-reconciler.js";
import type { Chip } from "./chip.js";
import { Codebook } from "./codebook.js";
import { apply, prepare, type CommitOptions } from "./commit.js";
import { allOrThrow } from "./faults.js";
import { HealthCheck } from "./health-check.js";
import { muteAll } from "./mute.js";
import { Register } from "./registers.js";
import { readingIsDear, type Adar1000Settings } from "./settings.js";

async function adopt(bridge: BridgeReconciler): Promise<void> {
  await bridge.survey((chip) => chip.weightRegisters);
  await bridge.onEverySelect(async (group) => {
    if (group.adopt()) return;
    // The weights may have been read only once, and misread.
    await group.read((chip) => [Register.scratchpad, ...chip.weightRegisters]);
    group.adopt();
  });
}

export class Adar1000Array implements BeamArray {
  readonly description: ArrayDescription;
  readonly #codebook: Codebook;
  readonly #chips: readonly Chip[];
  readonly #healthCheck: HealthCheck;
  /** Undefined until the user has said, or the chips have shown. */
  #wantMuted: boolean | undefined;
  #takenOver = false;
  /**
   * Whether staging was this connection's first operation, as in `push`. No health check may
   * follow, so its commit reads the enable bits back itself.
   */
  #connectedToLoad = false;

  constructor(
    private readonly lines: readonly Line[],
    private readonly bridges: readonly BridgeReconciler[],
    private readonly settings: Adar1000Settings,
    private readonly clock: Clock,
    readonly counters: LinkCounters,
  ) {
    const { elements, beams, chips, readsReturn } = settings;
    const selects = new Set(chips.map(({ port, select }) => [port, select].join()));
    this.#codebook = new Codebook(settings);
    this.#chips = bridges.flatMap((bridge) => bridge.chips);
    this.#healthCheck = new HealthCheck(bridges, settings);
    this.description = {
      elements,
      beams,
      states: this.#codebook.states,
      reported: { driver: "adar1000", elements, beams },
      simultaneousCommit: selects.size === 1 && readsReturn === "holding",
      watchdog: false,
    };
  }

  async stage(table: CodeTable): Promise<void> {
    const connectedToLoad = !this.#takenOver;
    await this.#takeOver();
    this.#connectedToLoad = connectedToLoad;
    this.#want(table);
    if (this.settings.readsReturn === "working") return;
    await this.#onEveryBridge(async (bridge) => {
      await bridge.onEverySelect((group) => group.advance((chip) => chip.holding()));
      // `commit` would find a stray write too, but it may be long in coming.
      if (bridge.inDoubt) await prepare(bridge, this.#commitOptions());
    });
  }

  async commit(): Promise<{ readonly muted: boolean }> {
    if (this.#chips.some((chip) => !chip.staged)) {
      throw new ArrayError("refused", "nothing is staged; stage a table first");
    }
    let latching = this.settings.readsReturn === "working";
    try {
      await this.#onEveryBridge((bridge) => prepare(bridge, this.#commitOptions()));
      latching = true;
      await this.#onEveryBridge((bridge) => apply(bridge, this.#commitOptions()));
    } catch (error) {
      throw error instanceof ArrayError
        ? new ArrayError(error.kind, error.message, latching)
        : error;
    }
    return { muted: this.#muted };
  }

  async readBack(): Promise<CodeTable> {
    await this.#takeOver();
    await this.#onEveryBridge(async (bridge) => {
      await bridge.survey(EVERY_REGISTER);
      const doubtful = bridge.chips.find((chip) => !chip.live);
      if (!doubtful) return;
      throw bridge.fault(doubtful, "has latched weights that are not known; load a table");
    });
    const table = this.#liveTable();
    if (table) return table;
    throw new ArrayError(
      "mismatch",
      "the chips hold no whole table of this array file; load a table",
    );
  }

  async setMuted(muted: boolean): Promise<void> {
    this.#wantMuted = muted;
    if (muted) return muteAll(this.bridges, this.clock, () => this.#muted);
    await this.#takeOver();
    await this.#onEveryBridge((bridge) =>
      bridge.settle((chip) => chip.running(this.#muted), CONTROLS),
    );
  }

  async setWatchdog(timeoutMs: number): Promise<void> {
    if (timeoutMs === 0) return;
    throw new ArrayError(
      "refused",
      "ADAR1000 chips have no watchdog, and hold their table for ever; leave its time out",
    );
  }

  async health(): Promise<ArrayHealth> {
    await this.#takeOver();
    await this.#healthCheck.run(() => this.#muted);
    const table = this.#chips.every((chip) => chip.sound(this.#muted)) && this.#liveTable();
    const temperaturesC = this.#chips.flatMap((chip) => chip.temperatureC ?? []);
    return {
      bootId: this.#chips.reduce((sum, chip) => sum + chip.restarts, 0),
      // Chips that hold no table get the digest of their registers, which matches no table's.
      digest: table
        ? tableDigest(table, this.description)
        : digestBytes(this.#chips.flatMap((chip) => [...chip.known.values()])),
      muted: this.#muted && this.#chips.every((chip) => chip.silent),
      deadElements: [],
      temperatureC: temperaturesC.length > 0 ? Math.max(...temperaturesC) : null,
    };
  }

  close(): Promise<void> {
    return closeAll(this.lines);
  }

  get #muted(): boolean {
    return this.#wantMuted ?? false;
  }

  #onEveryBridge(work: (bridge: BridgeReconciler) => Promise<void>): Promise<void> {
    return allOrThrow(this.bridges.map(work));
  }

  /**
   * A commit is brief only on a large array without batching, and only if no transfer has failed.
   */
  #commitOptions(): CommitOptions {
    const { settings } = this;
    const trusted = this.counters.retries === 0;
    return {
      isMuted: () => this.#muted,
      brief: readingIsDear(settings) && trusted && settings.readsReturn === "holding",
      verifiesEnables: this.#connectedToLoad,
    };
  }

  /** Starts the chips up if all are blank. Otherwise they may be serving users, and are only read. */
  async #takeOver(): Promise<void> {
    if (this.#takenOver) return;
    await this.#onEveryBridge((bridge) => bridge.survey(CONTROLS));
    const inUse = this.#chips.filter((chip) => !chip.blank);
    // By a vote, so that one upset chip neither mutes the array nor unmutes it.
    const silent = inUse.filter((chip) => chip.silent);
    this.#wantMuted ??= inUse.length > 0 && 2 * silent.length >= inUse.length;
    await this.#onEveryBridge((bridge) =>
      inUse.length > 0 ? adopt(bridge) : this.#startUp(bridge),
    );
    this.#takenOver = true;
  }

  /** Leaves the chips set up, with every beam off. */
  async #startUp(bridge: BridgeReconciler): Promise<void> {
    const options = this.#commitOptions();
    for (const chip of bridge.chips) chip.staged = this.#codebook.encode(chip.wiring, []);
    await bridge.onEverySelect(async (group) => {
      await group.reset();
      await group.advance((chip) => chip.prepared(this.#muted));
    });
    await prepare(bridge, { ...options, brief: false });
    await apply(bridge, options);
  }

  #want(table: CodeTable): void {
    // Packing refuses a table that the array cannot hold.
    packTable(table, this.description);
    for (const chip of this.#chips) chip.staged = this.#codebook.encode(chip.wiring, table);
  }

  #liveTable(): CodeTable | undefined {
    const live = new Map(this.#chips.map((chip) => [chip.wiring, chip.live!]));
    return this.#codebook.decode((wiring) => live.get(wiring)!);
  }
}
