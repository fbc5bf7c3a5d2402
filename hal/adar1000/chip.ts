import { MUTED_GAIN, sameWeights } from "./codebook.js";
import {
  BYPASS_RAM,
  channelEnable,
  PATHS,
  Register,
  SHARED_STAGES,
  WEIGHT_BYTES,
  type ComplexVector,
} from "./registers.js";
import { CHANNELS, type Adar1000Settings, type ChipWiring } from "./settings.js";

export type Setting = readonly [register: number, value: number];

/** Settings in steps: none is written until those of the steps before it have been read back. */
export type Goal = readonly (readonly Setting[])[];

// The latched weights cannot be read, so the scratchpad says whether they equal those that can.
// It holds one of these two marks, or the latched weights' checksum.
export const MARK_PRESENT = 0xfd;
const MARK_STAGED = 0xfe;

/** From 1 to 251. The modulus is prime, so that any one flipped bit changes it. */
const checksum = (weights: ComplexVector): number =>
  1 + (weights.reduce((sum, value, index) => sum + (index + 1) * value, 0) % 251);

const consecutive = (first: number, values: readonly number[] = []): Setting[] =>
  values.map((value, index) => [first + index, value]);

/** What the driver knows of one chip, and what it wants of it. It does no I/O. */
export class Chip {
  /** Each register as it was last read or written. */
  readonly known = new Map<number, number>();
  /** The latched weights; undefined while they are in doubt. */
  live: ComplexVector | undefined;
  staged: ComplexVector | undefined;
  restarts = 0;
  temperatureC: number | undefined;
  readonly controlRegisters: readonly number[];
  readonly weightRegisters: readonly number[];

  readonly #enables: number;
  readonly #otherEnables: number;
  readonly #setUp: readonly Setting[];
  readonly #switchOn: readonly Setting[];

  constructor(
    readonly wiring: ChipWiring,
    private readonly settings: Adar1000Settings,
  ) {
    const path = PATHS[settings.direction];
    this.#enables = path.enables;
    this.#otherEnables = PATHS[settings.direction === "tx" ? "rx" : "tx"].enables;
    this.#setUp = [
      [Register.regulatorTrimSelect, 0x02],
      [Register.regulatorTrim, 0x55],
      [Register.memoryControl, BYPASS_RAM],
      ...consecutive(Register.biasOff, wiring.biasOff),
      ...consecutive(Register.biasOn, wiring.biasOn),
      ...path.biasCurrents,
      [this.#otherEnables, 0],
    ];
    this.#switchOn = [[Register.switchControl, settings.switchControl]];
    this.weightRegisters = Array.from({ length: WEIGHT_BYTES }, (_, index) => path.weights + index);
    this.controlRegisters = [
      Register.scratchpad,
      path.enables,
      ...[...this.#setUp, ...this.#switchOn].map(([register]) => register),
    ];
  }

  /** The weights as they were last read or written, latched or not. */
  get held(): ComplexVector {
    return this.weightRegisters.map((register) => this.known.get(register) ?? 0);
  }

  /** False if the scratchpad reads as a line that nothing drives, or as it does after a reset. */
  get answers(): boolean {
    return ![0x00, 0xff].includes(this.known.get(Register.scratchpad) ?? 0);
  }

  get silent(): boolean {
    return this.known.get(this.#enables) === 0 && this.known.get(this.#otherEnables) === 0;
  }

  /** As it is when its power has just come on. */
  get blank(): boolean {
    return this.silent && this.known.get(Register.memoryControl) !== BYPASS_RAM;
  }

  get changing(): boolean {
    return this.staged !== undefined && !sameWeights(this.live, this.staged);
  }

  /** Takes in what was read. A chip that is not as it was left may have latched anything. */
  observe(registers: readonly number[], values: readonly number[]): void {
    const changed = registers.filter(
      (register, index) => (this.known.get(register) ?? values[index]) !== values[index],
    );
    registers.forEach((register, index) => this.known.set(register, values[index]!));
    if (changed.some((register) => register !== this.#enables)) this.live = undefined;
    const cleared = (register: number): boolean =>
      changed.includes(register) && this.known.get(register) === 0;
    if (cleared(Register.scratchpad) || cleared(Register.memoryControl)) this.restarts++;
  }

  /** For a chip that can no longer be read. */
  forget(): void {
    this.known.clear();
    this.live = undefined;
  }

  /** Takes over the weights that an earlier connection latched, if the scratchpad vouches for them. */
  adopt(): void {
    if (this.known.get(Register.scratchpad) === checksum(this.held)) this.live = this.held;
  }

  /** The first step of the goal that has not been reached, less what already holds. */
  shortfall(goal: Goal): Setting[] {
    const unmet = goal.map((step) =>
      step.filter(([register, value]) => this.known.get(register) !== value),
    );
    return unmet.find((step) => step.length > 0) ?? [];
  }

  /** The staged weights are in the holding registers. The mark goes first, in case of a crash. */
  holding(): Goal {
    return [[this.#mark(), ...consecutive(this.weightRegisters[0]!, this.staged)]];
  }

  /** Ready to be latched. */
  prepared(muted: boolean): Goal {
    if (this.settings.readsReturn === "holding") {
      return [[...this.#setUp, ...this.holding().flat()], this.#switchOn];
    }
    // Such a chip shows its weights only once they are latched, so its channels wait until then.
    const enables = this.#enablesFor(this.changing ? undefined : this.live, muted);
    return [this.#setUp, [...this.#switchOn, enables], ...this.holding()];
  }

  /** Radiating the live weights, unless muted. Weights in doubt never have their channels enabled. */
  running(muted: boolean): Goal {
    const enables = this.#enablesFor(this.live, muted);
    return muted
      ? [[enables], this.#setUp, this.#switchOn]
      : [this.#setUp, [...this.#switchOn, enables]];
  }

  /** Running, with a mark that tells the next connection so. */
  committed(muted: boolean): Goal {
    const steps = this.running(muted);
    return [...steps.slice(0, -1), [...steps.at(-1)!, this.#mark()]];
  }

  /** Whether the live weights are known, and all else that they need is as it should be. */
  sound(muted: boolean): boolean {
    const goal = muted ? [this.#setUp, this.#switchOn] : this.running(false);
    return this.live !== undefined && this.shortfall(goal).length === 0;
  }

  #mark(): Setting {
    return [Register.scratchpad, this.live && !this.changing ? checksum(this.live) : MARK_STAGED];
  }

  #enablesFor(weights: ComplexVector | undefined, muted: boolean): Setting {
    const channels = (weights ?? [])
      .slice(0, CHANNELS)
      .map((gain, channel) => (gain === MUTED_GAIN ? 0 : channelEnable(channel)));
    return [this.#enables, muted ? 0 : channels.reduce((bits, bit) => bits | bit, SHARED_STAGES)];
  }
}
