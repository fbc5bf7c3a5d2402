import { digestBytes, type CodeTable } from "../../protocol/table.js";
import {
  zeroCounters,
  type ArrayDescription,
  type ArrayHealth,
  type BeamArray,
  type LinkCounters,
} from "../array.js";
import { ArrayError } from "../array-error.js";
import type { Clock } from "../clock.js";
import type { Line } from "../line/line.js";
import { openSerprogBus } from "../serprog/bus.js";
import { packTable, tableDigest } from "../table.js";
import { ChipBus } from "./chip-bus.js";
import { ChipKeeper } from "./chip-keeper.js";
import { Chip, type Goal } from "./chip.js";
import { Codebook, sameWeights } from "./codebook.js";
import { Adc } from "./registers.js";
import { portCount, type Adar1000Settings } from "./settings.js";

const LATCH_ROUNDS = 8;

/** Waits for all, so that no bridge is still at work when the first failure is thrown. */
async function allEnded<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

async function closeAll(lines: readonly Line[]): Promise<void> {
  await Promise.all(lines.map((line) => line.close()));
}

class Adar1000Array implements BeamArray {
  readonly description: ArrayDescription;
  readonly #codebook: Codebook;
  readonly #chips: readonly Chip[];
  #muted = false;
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

  /** Starts the chips up if all are blank. Otherwise they may be serving users, and are only read. */
  async takeOver(): Promise<void> {
    await this.#onEveryBridge((keeper) => keeper.survey());
    const inUse = this.#chips.filter((chip) => !chip.blank);
    if (inUse.length > 0) {
      for (const chip of inUse) chip.adopt();
      // By a vote, so that one upset chip neither mutes the array nor unmutes it.
      this.#muted = 2 * inUse.filter((chip) => chip.silent).length >= inUse.length;
      return;
    }
    await this.#onEveryBridge((keeper) => keeper.resetAll());
    this.#want([]);
    await this.commit();
  }

  async stage(table: CodeTable): Promise<void> {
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
    this.#muted = muted;
    await this.#onEveryBridge(async (keeper) => {
      if (muted) await keeper.disableAll();
      await keeper.settle((chip) => chip.running(this.#muted), "controls");
    });
  }

  async setWatchdog(timeoutMs: number): Promise<void> {
    if (timeoutMs === 0) return;
    throw new ArrayError(
      "refused",
      "ADAR1000 chips have no watchdog, and hold their table for ever; leave its time out",
    );
  }

  async health(): Promise<ArrayHealth> {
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

  async #onEveryBridge(work: (keeper: ChipKeeper) => Promise<void>): Promise<void> {
    await allEnded(this.keepers.map(work));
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

/** Drives ADAR1000 chips through serprog bridges, one on each line. Closes the lines if it fails. */
export async function connectAdar1000(
  lines: readonly Line[],
  settings: Adar1000Settings,
  { baud, clock }: { readonly baud: number; readonly clock: Clock },
): Promise<BeamArray> {
  const counters = zeroCounters();
  const openBridge = async (line: Line, port: number): Promise<ChipKeeper> => {
    const wirings = settings.chips.filter((chip) => chip.port === port);
    const selects = [...new Set(wirings.map(({ select }) => select))];
    const { spiClockHz } = settings;
    const spi = await openSerprogBus(line, { baud, clock, counters, selects, spiClockHz }).catch(
      (error: unknown) => {
        throw error instanceof ArrayError
          ? new ArrayError(error.kind, `port ${port}: ${error.message}`)
          : error;
      },
    );
    const chips = wirings.map((wiring) => new Chip(wiring, settings));
    return new ChipKeeper(new ChipBus(spi, port, counters), chips, settings);
  };
  try {
    if (lines.length !== portCount(settings)) {
      throw new ArrayError(
        "refused",
        `the array file has chips on ${portCount(settings)} port(s), not ${lines.length}; give one --port for each bridge, in order`,
      );
    }
    const array = new Adar1000Array(
      lines,
      await allEnded(lines.map(openBridge)),
      settings,
      counters,
    );
    await array.takeOver();
    return array;
  } catch (error) {
    await closeAll(lines);
    throw error;
  }
}
