import type { SignalDirection } from "./settings.js";

export const Register = {
  config: 0x000,
  scratchpad: 0x00a,
  latch: 0x028,
  biasOn: 0x029,
  miscEnables: 0x030,
  switchControl: 0x031,
  adcControl: 0x032,
  adcResult: 0x033,
  memoryControl: 0x038,
  biasOff: 0x046,
  regulatorTrim: 0x400,
  regulatorTrimSelect: 0x401,
} as const;

export const Config = { reset: 0x81, ascend: 0x24, sdoOn: 0x18 } as const;
export const Adc = { enable: 0x60, start: 0x70, done: 0x01, codesPerC: 0.8 } as const;

/** In `miscEnables`: the amplifiers get their "off" bias while the chip is not transmitting. */
export const BIAS_FOLLOWS_SWITCH = 0x40;
/** In `switchControl`: the transmit enable, and the T/R state that SPI sets. */
export const TRANSMITTING = 0x42;

export const BYPASS_RAM = 0x60;
export const BYPASS_ATTENUATOR = 0x80;

/** The enable bits of the stages that all four channels need. */
export const SHARED_STAGES = 0x07;
/** The enable bit of a channel, counted from 0. */
export const channelEnable = (channel: number): number => 0x40 >> channel;

/** Four gains, then I and Q for each channel, in consecutive registers. */
export type WeightBytes = readonly number[];
export const WEIGHT_BYTES = 12;

/** What differs between transmitting and receiving. */
interface SignalPath {
  /** The first of the weights' registers. */
  readonly weights: number;
  readonly enables: number;
  /** The value that latches the weights. */
  readonly latch: number;
  readonly switchControl: number;
  readonly biasCurrents: readonly (readonly [register: number, value: number])[];
}

export const PATHS: Readonly<Record<SignalDirection, SignalPath>> = {
  tx: {
    weights: 0x01c,
    enables: 0x02f,
    latch: 2,
    switchControl: 0x42,
    biasCurrents: [
      [0x036, 0x2d],
      [0x037, 0x06],
    ],
  },
  rx: {
    weights: 0x010,
    enables: 0x02e,
    latch: 1,
    switchControl: 0x20,
    biasCurrents: [
      [0x034, 0x08],
      [0x035, 0x55],
    ],
  },
};

/** A chip's address on its select, or all four chips there. */
export type Target = number | "all";

const READ = 0x8000;
const WRITE_ALL = 0x0800;
const bigEndian = (word: number): number[] => [word >> 8, word & 0xff];

export function writeFrame(target: Target, register: number, values: readonly number[]): number[] {
  return [...bigEndian((target === "all" ? WRITE_ALL : target << 13) | register), ...values];
}

export function readFrame(address: number, register: number): number[] {
  return bigEndian(READ | (address << 13) | register);
}

/** Whom a frame of `writeFrame` or `readFrame` is for. */
export function describeFrame([high, low]: readonly number[]): string {
  if (high === undefined || low === undefined) return "no chip";
  const word = (high << 8) | low;
  const chips = word & WRITE_ALL ? "all chips" : `chip ${(word >> 13) & 3}`;
  const register = (word & (WRITE_ALL - 1)).toString(16).padStart(3, "0");
  return `${word & READ ? "from" : "to"} ${chips}, register 0x${register}`;
}
