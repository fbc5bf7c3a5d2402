import type { LinkCounters } from "../array.js";
import { ArrayError } from "../array-error.js";
import { isTimeout, type SpiBus, type SpiTransfer } from "../spi.js";
import { describePlace, reworded } from "./faults.js";
import { Config, readFrame, Register, writeFrame, type Target } from "./registers.js";
import { CHIPS_PER_SELECT } from "./settings.js";

/** Registers to read from one chip, and what they should hold, where that is known. */
interface Question {
  readonly address: number;
  readonly registers: readonly number[];
  readonly expected: readonly (number | undefined)[];
}

const TRANSFER_ATTEMPTS = 10;
const READ_PASSES = 20;

/** The registers of the chips behind one bridge, over a line that may damage any byte. */
export class ChipBus {
  /** Writes that failed at first, and so may have landed elsewhere too. */
  doubtfulWrites = 0;
  /** For each select, the one chip whose data output is on, if that is known. */
  readonly #speakers = new Map<number, number>();

  constructor(
    readonly spi: SpiBus,
    readonly port: number,
    private readonly counters: LinkCounters,
  ) {}

  open(): ReturnType<SpiBus["open"]> {
    return this.spi.open().catch((error: unknown) => {
      throw reworded(error, (message) => `port ${this.port}: ${message}`);
    });
  }

  /**
   * Nothing is sent behind a write until it is answered. If its length is damaged, it then runs on
   * into the zeros of a resynchronisation, and a zero neither latches, enables nor resets.
   */
  async write(
    select: number,
    target: Target,
    register: number,
    values: readonly number[],
  ): Promise<void> {
    const transfer = { write: writeFrame(target, register, values), readBytes: 0 };
    await this.#transfer(select, target, [transfer], () => this.doubtfulWrites++);
  }

  /** Reads chips of one select. What is not as expected is believed once it has been read twice. */
  async read(select: number, questions: readonly Question[]): Promise<number[][]> {
    const credible = new Set([questions.map(({ expected }) => expected).join()]);
    for (let pass = 0; pass < READ_PASSES; pass++) {
      const doubtsBefore = this.doubtfulWrites;
      const answers: number[][] = [];
      for (const { address, registers } of questions) {
        await this.#giveOutputTo(select, address);
        const reads = registers.map((register) => ({
          write: readFrame(address, register),
          readBytes: 1,
        }));
        answers.push(await this.#transfer(select, address, reads));
      }
      // A doubtful write may have changed a chip that had already been read.
      if (this.doubtfulWrites !== doubtsBefore) continue;
      if (credible.has(answers.join())) return answers;
      credible.add(answers.join());
      this.#speakers.delete(select);
    }
    throw new ArrayError(
      "mismatch",
      `${describePlace(this.port, select, "all")}: the chips on ${this.spi.name} read differently each time; check that MISO is wired and pulled down, or lower spiClockHz`,
    );
  }

  /** Resets all the chips of a select: chip 0 cannot be reset alone. */
  async reset(select: number): Promise<void> {
    this.#speakers.delete(select);
    await this.write(select, "all", Register.config, [Config.reset]);
  }

  /** The chips of a select share one data output, so only one may have it on. */
  async #giveOutputTo(select: number, address: number): Promise<void> {
    const speaker = this.#speakers.get(select);
    if (speaker === address) return;
    // What chip 0 is told here, the other three hear too, so they are told after it.
    const everyChip = Array.from({ length: CHIPS_PER_SELECT }, (_, chip) => chip);
    const chips = speaker === undefined || address === 0 ? everyChip : [speaker, address];
    this.#speakers.delete(select);
    for (const chip of chips) {
      await this.write(select, chip, Register.config, [
        Config.ascend | (chip === address ? Config.sdoOn : 0),
      ]);
    }
    this.#speakers.set(select, address);
  }

  /** Every transfer of this driver can safely be repeated. */
  async #transfer(
    select: number,
    target: Target,
    transfers: readonly SpiTransfer[],
    onDamage?: () => void,
  ): Promise<number[]> {
    const placed = (error: unknown): unknown =>
      reworded(error, (message) => `${describePlace(this.port, select, target)}: ${message}`);
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.spi.transfer(select, transfers);
      } catch (error) {
        onDamage?.();
        if (!isTimeout(error) || attempt === TRANSFER_ATTEMPTS) throw placed(error);
        await this.spi.recover().catch((lasting: unknown) => {
          // The first failure says how far the bridge got.
          throw placed(isTimeout(lasting) ? error : lasting);
        });
        this.counters.retries++;
      }
    }
  }
}
