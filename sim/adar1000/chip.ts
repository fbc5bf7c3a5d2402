// The addresses are written out here, not taken from the driver, so that a mistake there shows.
import type { Adar1000Settings } from "../../hal/adar1000/settings.js";

const CONFIG = 0x000;
const LATCH = 0x028;
const BIAS_ON = 0x029;
const MISC_ENABLES = 0x030;
const SWITCH_CONTROL = 0x031;
const ADC_CONTROL = 0x032;
const ADC_RESULT = 0x033;
const MEMORY_CONTROL = 0x038;
const BIAS_OFF = 0x046;
const ADDRESS_SPACE = 0x2000;

const BANKS = {
  rx: { first: 0x010, latchBit: 1, enables: 0x02e },
  tx: { first: 0x01c, latchBit: 2, enables: 0x02f },
};
const BANK_BYTES = 12;
/** TX on, RX on, T/R by pin and T/R by SPI. */
const SWITCH_BITS = 0x66;

const hasBits = (value: number, bits: number): boolean => (value & bits) === bits;

/** What one channel's working registers hold. */
export interface ChannelState {
  readonly gain: number;
  readonly i: number;
  readonly q: number;
  readonly on: boolean;
}

/** One ADAR1000, register by register. Where the facts are unsure, it does as the settings say. */
export class SimulatedChip {
  /** An absent chip neither listens, answers nor radiates. */
  present = true;
  /** What the ADC reads at the temperature sensor. */
  temperatureCode = 145;
  /** By address. Gains and phases wait here, in the holding registers, until they are latched. */
  readonly registers = new Uint8Array(ADDRESS_SPACE);
  /** The latched gains and phases, at the same addresses. */
  readonly working = new Uint8Array(LATCH);

  constructor(
    private readonly address: number,
    private readonly settings: Adar1000Settings,
    private readonly onChange: () => void,
  ) {}

  /** Whether the chip drives the line that all four share. */
  get sdoOn(): boolean {
    return this.present && hasBits(this.registers[CONFIG]!, 0x18);
  }

  /** The codes at the four outputs that bias the external amplifiers. */
  get amplifierBias(): number[] {
    const followsSwitch = hasBits(this.registers[MISC_ENABLES]!, 0x40);
    const transmitting = hasBits(this.registers[SWITCH_CONTROL]!, 0x40);
    const first = followsSwitch && !transmitting ? BIAS_OFF : BIAS_ON;
    return [...this.registers.subarray(first, first + 4)];
  }

  /** Takes one selection's bytes. Gives the value read, if they ask this chip for one. */
  transfer([high = 0, low = 0, ...data]: readonly number[]): number | undefined {
    if (!this.present) return undefined;
    const chip = (high >> 5) & 3;
    const register = ((high & 0x1f) << 8) | low;
    if (high & 0x80) return chip === this.address ? this.#read(register) : undefined;
    const toAll = chip === 0 && (register === CONFIG || register >> 11 === 1);
    if (!toAll && chip !== this.address) return undefined;
    // The one form of reset that every source agrees on is that sent to chip 0.
    if (high === 0 && register === CONFIG && hasBits(data[0] ?? 0, 0x81)) {
      this.powerCycle();
      return undefined;
    }

    const step = this.settings.blockWrites && hasBits(this.registers[CONFIG]!, 0x24) ? 1 : -1;
    const first = toAll ? register & 0x7ff : register;
    data.forEach((value, n) => this.#write((first + step * n) & (ADDRESS_SPACE - 1), value));
    return undefined;
  }

  channel(index: number): ChannelState {
    const { first, enables } = BANKS[this.settings.direction];
    const switched =
      ((this.registers[SWITCH_CONTROL]! ^ this.settings.switchControl) & SWITCH_BITS) === 0;
    return {
      gain: this.working[first + index]!,
      i: this.working[first + 4 + 2 * index]!,
      q: this.working[first + 5 + 2 * index]!,
      on:
        this.present &&
        switched &&
        hasBits(this.registers[enables]!, (0x40 >> index) | 0x07) &&
        // The beam RAM is not modelled: a chip that takes its weights from there counts as silent.
        hasBits(this.registers[MEMORY_CONTROL]!, 0x60),
    };
  }

  powerCycle(): void {
    this.registers.fill(0);
    this.working.fill(0);
    this.onChange();
  }

  /** An upset. In a gain or phase it strikes both the holding and the working register. */
  flipBit(register: number, bit: number): void {
    this.registers[register]! ^= 1 << bit;
    if (this.#isWeight(register)) this.working[register]! ^= 1 << bit;
    this.onChange();
  }

  #isWeight(register: number): boolean {
    return register >= BANKS.rx.first && register < LATCH;
  }

  #read(register: number): number {
    const latched = this.#isWeight(register) && this.settings.readsReturn === "working";
    return (latched ? this.working : this.registers)[register]!;
  }

  #write(register: number, value: number): void {
    if (register === LATCH) return this.#latch(value);
    const before = this.registers[register]!;
    this.registers[register] = value;
    if (register === ADC_CONTROL) {
      if (!hasBits(value, 0x70) || (before & 0x70) !== 0x60) return;
      this.registers[ADC_RESULT] = this.temperatureCode;
      this.registers[ADC_CONTROL] = value | 1;
    } else if (value !== before && register > LATCH) this.onChange();
  }

  #latch(bits: number): void {
    const before = this.working.join();
    for (const { first, latchBit } of Object.values(BANKS)) {
      if (bits & latchBit)
        this.working.set(this.registers.subarray(first, first + BANK_BYTES), first);
    }
    if (this.working.join() !== before) this.onChange();
  }
}
