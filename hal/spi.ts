import { ArrayError } from "./array-error.js";

/** Bytes out and then bytes in, under one assertion of a chip select. */
export interface SpiTransfer {
  readonly write: readonly number[];
  readonly readBytes: number;
}

/**
 * An SPI bus in mode 0, most significant bit first. It knows nothing of the chips on it.
 *
 * Nothing checks the bytes: a transfer that succeeds may still have been changed on its way.
 * Every operation has a deadline and fails with an ArrayError. Run one at a time.
 */
export interface SpiBus {
  /** For messages: a device's path or an address. */
  readonly name: string;
  /** Makes contact, unless that has been done. Gives the most bytes that one transfer can write. */
  open(): Promise<{ readonly longestWrite: number }>;
  /**
   * Runs the transfers in order, and gives all the bytes read.
   * A select that the bus lacks is refused, and the others stay usable.
   * After a failure any of them may have run, whole or garbled; none is repeated.
   */
  transfer(select: number, transfers: readonly SpiTransfer[]): Promise<number[]>;
  /** Brings the bus to a known state, as `transfer` itself does after a failure. */
  recover(): Promise<void>;
}

/** A late or damaged answer, which trying again may cure. */
export const isTimeout = (error: unknown): error is ArrayError =>
  error instanceof ArrayError && error.kind === "timeout";
