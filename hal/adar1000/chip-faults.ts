import { ArrayError, type ArrayErrorKind } from "../array-error.js";
import type { Chip, Setting } from "./chip.js";
import type { ChipBus } from "./chip-bus.js";
import { describePlace } from "./faults.js";

const hex = (value: number, digits: number): string =>
  `0x${value.toString(16).toUpperCase().padStart(digits, "0")}`;

export function chipFault(
  bus: ChipBus,
  { wiring }: Chip,
  kind: ArrayErrorKind,
  cause: string,
): ArrayError {
  const place = describePlace(bus.port, wiring.select, wiring.address);
  return new ArrayError(kind, `${place}: the chip on ${bus.name} ${cause}`);
}

export function absenceFault(bus: ChipBus, [first, ...others]: readonly Chip[]): ArrayError {
  const places = others.map(({ wiring }) => `select ${wiring.select}, address ${wiring.address}`);
  const nor = others.length > 0 ? ` (nor at ${places.join("; ")})` : "";
  const remedy = "check its power, its address pins and its SPI wiring";
  return chipFault(bus, first!, "timeout", `does not answer${nor}; ${remedy}`);
}

/** For a register that does not take the value written to it. */
export function unwrittenFault(bus: ChipBus, chip: Chip, [register, value]: Setting): ArrayError {
  const remedy = chip.weightRegisters.includes(register)
    ? "check readsReturn and blockWrites in the array file"
    : "lower spiClockHz, or replace the chip";
  const read = hex(chip.known.get(register) ?? 0, 2);
  const cause = `reads ${read} in register ${hex(register, 3)} after ${hex(value, 2)} was written`;
  return chipFault(bus, chip, "mismatch", `${cause}; ${remedy}`);
}
