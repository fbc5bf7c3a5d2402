import { digestBytes, type CodeTable } from "../../protocol/code-table.js";
import {
  zeroCounters,
  type ArrayDescription,
  type ArrayHealth,
  type BeamArray,
  type LinkCounters,
} from "../array.js";
import { ArrayError } from "../array-error.js";
import type { Clock } from "../clock.js";
import { closeAll, type Line } from "../line/line.js";
import { SerprogBus } from "../serprog/bus.js";
import { packTable, tableDigest } from "../table-loading.js";
import { Chip, type Goal } from "./chip.js";
import { ChipBus } from "./chip-bus.js";
import { ChipKeeper } from "./chip-keeper.js";
import { Codebook, sameWeights } from "./codebook.js";
import { reworded, throwAll } from "./faults.js";
import { Adc } from "./registers.js";
import { portCount, type Adar1000Settings } from "./settings.js";

const LATCH_ROUNDS = 8;

class Adar1000Array implements BeamArray {
  readonly description: ArrayDescription;
  readonly #codebook: Codebook;
  readonly #chips: readonly Chip[];
  /** Undefined until the user has said, or the chips have shown. */
  #wantMuted: boolean | undefined;
  #takenOver = false;
  #healthChecks = 0;

  constructor(
    private readonly lines: readonly Line[],
    private readonly keepers: readonly ChipKeeper[],
    private readonly settings: Adar1000Settings,
    readonly counters: LinkCounters,
  ) {
    const { elements, beams, chips, readsReturn } = settings;
    const selects = new Set(chips.map(({ port, select }) => [port, select].join()));
    this.#codebook = new Codebook(settings);
    this.#chips = keepers.flatMap((keeper) => keeper.chips);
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
    await this.#takeOver();
    this.#want(table);
    if (this.settings.readsReturn === "working") return;
    await this.#onEveryBridge(async (keeper) => {
      // `commit` reads everything back, but a stray write should not have to wait for that.
      if (!(await keeper.advance((chip) => chip.holding()))) await this.#prepare(keeper);
    });
  }

  async commit(): Promise<{ readonly muted: boolean }> {
    if (this.#chips.some((chip) => !chip.staged)) {
      throw new ArrayError("refused", "nothing is staged; stage a table first");
    }
    let latching = this.settings.readsReturn === "working";
    try {
      await this.#onEveryBridge((keeper) => this.#prepare(keeper));
      latching = true;
      await this.#onEveryBridge((keeper) => this.#apply(keeper));
    } catch (error) {
      throw error instanceof ArrayError
        ? new ArrayError(error.kind, error.message, latching)
        : error;
    }
    return { muted: this.#muted };
  }

  async readBack(): Promise<CodeTable> {
    await this.#takeOver();
    await this.#onEveryBridge(async (keeper) => {
      await keeper.survey();
      const doubtful = keeper.chips.find((chip) => !chip.live);
      if (doubtful)
        throw keeper.fault(
          doubtful,
          "mismatch",
          "has latched weights that are not known; load a table",
        );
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
    if (muted) return this.#mute();
    await this.#takeOver();
    await this.#onEveryBridge((keeper) =>
      keeper.settle((chip) => chip.running(this.#muted), "controls"),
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
    const turn = this.#healthChecks++;
    await this.#onEveryBridge(async (keeper) => {
      await this.#takeTemperature(keeper, keeper.chips[turn % keeper.chips.length]!);
      await keeper.survey();
      // An upset in a working register cannot be read, but latching again undoes it.
      const settled = (chip: Chip): boolean =>
        chip.sound(this.#muted) && !chip.changing && sameWeights(chip.live, chip.held);
      if (keeper.chips.every(settled)) await keeper.latch();
    });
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

  /** Waits for all, so that no bridge is still at work when the failures are thrown. */
  async #onEveryBridge(work: (keeper: ChipKeeper) => Promise<void>): Promise<void> {
    const ends = await Promise.allSettled(this.keepers.map(work));
    throwAll(ends.flatMap((end): unknown[] => (end.status === "rejected" ? [end.reason] : [])));
  }

  /** Starts the chips up if all are blank. Otherwise they may be serving users, and are only read. */
  async #takeOver(): Promise<void> {
    if (this.#takenOver) return;
    await this.#onEveryBridge((keeper) => keeper.survey());
    const inUse = this.#chips.filter((chip) => !chip.blank);
    for (const chip of inUse) chip.adopt();
    // By a vote, so that one upset chip neither mutes the array nor unmutes it.
    const silent = inUse.filter((chip) => chip.silent);
    this.#wantMuted ??= inUse.length > 0 && 2 * silent.length >= inUse.length;
    if (inUse.length === 0) {
      await this.#onEveryBridge((keeper) => keeper.resetAll());
      this.#want([]);
      await this.commit();
    }
    this.#takenOver = true;
  }

  /** Needs no takeover, and no bridge or chip waits for one that has failed. */
  async #mute(): Promise<void> {
    let silenced = 0;
    try {
      await this.#onEveryBridge(async (keeper) => {
        await keeper.disableAll();
        const faults = await keeper.approach((chip) => chip.running(this.#muted), "controls");
        silenced += keeper.chips.filter((chip) => chip.answers && chip.silent).length;
        throwAll(faults);
      });
    } catch (error) {
      const outcome = `Chips known to be muted: ${silenced} of ${this.#chips.length}`;
      throw reworded(error, (message) => `${message}. ${outcome}`);
    }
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

  #prepare(keeper: ChipKeeper): Promise<void> {
    return keeper.settle((chip) => chip.prepared(this.#muted), "everything");
  }

  /** A latch leaves no trace to read back, so it is sent twice, each time to chips just verified. */
  async #apply(keeper: ChipKeeper): Promise<void> {
    const goalOf = (chip: Chip): Goal => chip.committed(this.#muted);
    for (let round = 1, latches = 0; latches < 2; round++) {
      await keeper.latch();
      await keeper.advance(goalOf);
      await keeper.settle(goalOf, latches === 0 ? "everything" : "controls");
      const upset = keeper.chips.find((chip) => chip.changing);
      latches = upset ? 0 : latches + 1;
      if (!upset) continue;
      if (round >= LATCH_ROUNDS)
        throw keeper.fault(upset, "mismatch", "keeps losing its settings; check its power");
      await this.#prepare(keeper);
    }
  }

  async #takeTemperature(keeper: ChipKeeper, chip: Chip): Promise<void> {
    const offsetC = this.settings.temperatureOffsetC;
    if (offsetC === undefined) return;
    const code = await keeper.convertTemperature(chip);
    chip.temperatureC = code === undefined ? undefined : offsetC + code / Adc.codesPerC;
  }
}

/**
 * Drives ADAR1000 chips through serprog bridges, one on each line. Nothing is sent before the first
 * operation: if a dead chip or bridge could fail the connection, the rest could never be muted.
 */
export async function connectAdar1000(
  lines: readonly Line[],
  settings: Adar1000Settings,
  { baud, clock }: { readonly baud: number; readonly clock: Clock },
): Promise<BeamArray> {
  if (lines.length !== portCount(settings)) {
    await closeAll(lines);
    throw new ArrayError(
      "refused",
      `the array file has chips on ${portCount(settings)} port(s), not ${lines.length}; give one line for each bridge, in order`,
    );
  }
  const counters = zeroCounters();
  const { spiClockHz } = settings;
  const keepers = lines.map((line, port) => {
    const wirings = settings.chips.filter((chip) => chip.port === port);
    const selects = [...new Set(wirings.map(({ select }) => select))];
    const spi = new SerprogBus(line, { baud, clock, counters, selects, spiClockHz });
    const chips = wirings.map((wiring) => new Chip(wiring, settings));
    return new ChipKeeper(new ChipBus(spi, port, counters), chips, settings);
  });
  return new Adar1000Array(lines, keepers, settings, counters);
}
