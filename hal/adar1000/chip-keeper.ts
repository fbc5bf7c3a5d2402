import { ArrayError } from "../array-error.js";
import type { ChipBus } from "./chip-bus.js";
import { MARK_PRESENT, type Chip, type Goal, type Setting } from "./chip.js";
import { describePlace, isOfOneSelect, throwAll } from "./faults.js";
import { Adc, PATHS, Register, type Target } from "./registers.js";
import type { Adar1000Settings } from "./settings.js";

type Scope = "controls" | "everything";

const PRESENCE_ATTEMPTS = 4;
const SETTLE_PASSES = 10;
const ADC_POLLS = 5;
const FRAME_HEADER_BYTES = 2;

/**
 * The weights go in two blocks. Sent as one, a single flipped address bit would carry its last
 * byte into the latch register; from the fourth gain on, no single flip can.
 */
const FIRST_BLOCK_BYTES = 3;

const hex = (value: number, digits: number): string =>
  `0x${value.toString(16).toUpperCase().padStart(digits, "0")}`;

/**
 * Brings the chips behind one bridge to a goal, and keeps what is known of them true.
 * It works in short turns, so that a mute can come between those of another operation.
 */
export class ChipKeeper {
  readonly #selects = new Map<number, Chip[]>();
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly bus: ChipBus,
    readonly chips: readonly Chip[],
    private readonly settings: Adar1000Settings,
  ) {
    for (const chip of chips.toSorted((a, b) => a.wiring.address - b.wiring.address)) {
      const { select } = chip.wiring;
      this.#selects.set(select, [...(this.#selects.get(select) ?? []), chip]);
    }
  }

  /** Reads the chips, and fails if one does not answer. */
  async survey(): Promise<void> {
    throwAll(await this.#read("everything"));
  }

  /** Writes the next step to the goal, going by what is known. True if no write was in doubt. */
  async advance(goalOf: (chip: Chip) => Goal): Promise<boolean> {
    const doubtsBefore = this.bus.doubtfulWrites;
    for (const chip of this.chips) {
      await this.#inTurn(() => this.#write(chip, chip.answers ? chip.shortfall(goalOf(chip)) : []));
    }
    return this.bus.doubtfulWrites === doubtsBefore;
  }

  /** Reads and writes until a reading of every chip shows the goal. A stray write is undone too. */
  async settle(goalOf: (chip: Chip) => Goal, scope: Scope): Promise<void> {
    throwAll(await this.approach(goalOf, scope));
  }

  /** Settles the chips that can be, and gives the faults of the rest. Fails if the bridge does. */
  async approach(goalOf: (chip: Chip) => Goal, scope: Scope): Promise<ArrayError[]> {
    for (let pass = 1; ; pass++) {
      const faults = await this.#read(scope);
      const astray = this.chips.find(
        (chip) => chip.answers && chip.shortfall(goalOf(chip)).length > 0,
      );
      if (!astray) return faults;
      if (pass === SETTLE_PASSES) {
        return [...faults, this.#unwilling(astray, astray.shortfall(goalOf(astray))[0]!)];
      }
      await this.advance(goalOf);
    }
  }

  /** Every chip must have just been read, and found to hold what it should. */
  latch(): Promise<void> {
    return this.#inTurn(async () => {
      for (const [select, chips] of this.#selects) {
        for (const chip of chips) if (chip.changing) chip.live = undefined;
        // Chips that read back their working registers were latched as they were written.
        if (this.settings.readsReturn === "holding") await this.#latch(select, "all");
        for (const chip of chips) chip.live = chip.held;
      }
    });
  }

  /** One write to each select, which needs no knowledge of the chips. */
  disableAll(): Promise<void> {
    const { enables } = PATHS[this.settings.direction];
    return this.#inTurn(async () => {
      for (const [select, chips] of this.#selects) {
        await this.bus.write(select, "all", enables, [0]).catch((error: unknown) => {
          // The reading that follows names it.
          if (!isOfOneSelect(error)) throw error;
        });
        for (const chip of chips) chip.known.set(enables, 0);
      }
    });
  }

  resetAll(): Promise<void> {
    return this.#inTurn(async () => {
      for (const select of this.#selects.keys()) await this.bus.reset(select);
    });
  }

  /** The ADC's result at the chip's temperature sensor, unless the conversion never ends. */
  convertTemperature({ wiring: { select, address } }: Chip): Promise<number | undefined> {
    return this.#inTurn(async () => {
      await this.bus.write(select, address, Register.adcControl, [Adc.enable]);
      await this.bus.write(select, address, Register.adcControl, [Adc.start]);
      const registers = [Register.adcControl, Register.adcResult];
      for (let poll = 0; poll < ADC_POLLS; poll++) {
        const [control, result] = (
          await this.bus.read(select, [{ address, registers, expected: [] }])
        )[0]!;
        if (control! & Adc.done) return result;
      }
      return undefined;
    });
  }

  fault(chip: Chip, kind: ArrayError["kind"], cause: string): ArrayError {
    const place = describePlace(this.bus.port, chip.wiring.select, chip.wiring.address);
    return new ArrayError(kind, `${place}: the chip on ${this.bus.spi.name} ${cause}`);
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.#lastTurn.then(() => this.bus.open()).then(work);
    this.#lastTurn = turn.catch(() => {});
    return turn;
  }

  /** Gives the faults of the chips that could not be read. */
  async #read(scope: Scope): Promise<ArrayError[]> {
    const faults: ArrayError[] = [];
    const absent: Chip[] = [];
    for (const [select, chips] of this.#selects) {
      await this.#inTurn(async () => {
        try {
          await this.#readSelect(select, chips, scope);
          absent.push(...chips.filter((chip) => !chip.answers));
        } catch (error) {
          if (!isOfOneSelect(error)) throw error;
          for (const chip of chips) chip.forget();
          faults.push(error);
        }
      });
    }
    return absent.length > 0 ? [this.#absence(absent), ...faults] : faults;
  }

  /** A scratchpad that reads as nothing is written and read again, to tell reset from absent. */
  async #readSelect(select: number, chips: readonly Chip[], scope: Scope): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const questions = chips.map(({ wiring, controlRegisters, weightRegisters, known }) => {
        const registers = [...controlRegisters, ...(scope === "everything" ? weightRegisters : [])];
        return { address: wiring.address, registers, expected: registers.map((r) => known.get(r)) };
      });
      const answers = await this.bus.read(select, questions);
      chips.forEach((chip, index) => chip.observe(questions[index]!.registers, answers[index]!));
      const unheard = chips.filter((chip) => !chip.answers);
      if (unheard.length === 0 || attempt === PRESENCE_ATTEMPTS) return;
      // A damaged command can have switched the bridge's pins off.
      if (attempt > 1) await this.bus.spi.recover();
      for (const chip of unheard) await this.#write(chip, [[Register.scratchpad, MARK_PRESENT]]);
    }
  }

  async #write(chip: Chip, settings: readonly Setting[]): Promise<void> {
    const { select, address } = chip.wiring;
    const controls = settings.filter(([register]) => !chip.weightRegisters.includes(register));
    for (const [register, value] of controls) {
      await this.bus.write(select, address, register, [value]);
      chip.known.set(register, value);
    }
    if (controls.length < settings.length) await this.#writeWeights(chip);
  }

  async #writeWeights(chip: Chip): Promise<void> {
    const {
      wiring: { select, address },
      weightRegisters,
    } = chip;
    const weights = chip.staged!;
    const { longestWrite } = await this.bus.open();
    const longestBlock = this.settings.blockWrites
      ? Math.max(1, longestWrite - FRAME_HEADER_BYTES)
      : 1;
    const doubtsBefore = this.bus.doubtfulWrites;
    for (let from = 0; from < weights.length;) {
      const to = Math.min(
        from + longestBlock,
        from < FIRST_BLOCK_BYTES ? FIRST_BLOCK_BYTES : weights.length,
      );
      await this.bus.write(select, address, weightRegisters[from]!, weights.slice(from, to));
      from = to;
    }
    weightRegisters.forEach((register, index) => chip.known.set(register, weights[index]!));
    if (this.bus.doubtfulWrites !== doubtsBefore) chip.live = undefined;
    if (this.settings.readsReturn === "holding") return;
    chip.live = undefined;
    await this.#latch(select, address);
  }

  #latch(select: number, target: Target): Promise<void> {
    return this.bus.write(select, target, Register.latch, [PATHS[this.settings.direction].latch]);
  }

  #absence([first, ...others]: readonly Chip[]): ArrayError {
    const places = others.map(({ wiring }) => `select ${wiring.select}, address ${wiring.address}`);
    const nor = others.length > 0 ? ` (nor at ${places.join("; ")})` : "";
    const remedy = "check its power, its address pins and its SPI wiring";
    return this.fault(first!, "timeout", `does not answer${nor}; ${remedy}`);
  }

  #unwilling(chip: Chip, [register, value]: Setting): ArrayError {
    const remedy = chip.weightRegisters.includes(register)
      ? "check readsReturn and blockWrites in the array file"
      : "lower spiClockHz, or replace the chip";
    const read = hex(chip.known.get(register) ?? 0, 2);
    return this.fault(
      chip,
      "mismatch",
      `reads ${read} in register ${hex(register, 3)} after ${hex(value, 2)} was written; ${remedy}`,
    );
  }
}
