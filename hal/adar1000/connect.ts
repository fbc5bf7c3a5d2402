import { zeroCounters, type BeamArray, type LinkOptions } from "../array.js";
import { ArrayError } from "../array-error.js";
import { closeAll, type Line } from "../line/line.js";
import { SerprogBus } from "../serprog/bus.js";
import { BridgeReconciler } from "./bridge-reconciler.js";
import { Chip } from "./chip.js";
import { ChipBus } from "./chip-bus.js";
import { Adar1000Array } from "./driver.js";
import { portCount, type Adar1000Settings } from "./settings.js";

/**
 * Drives ADAR1000 chips through serprog bridges, one on each line. Nothing is sent before the first
 * operation: if a dead chip or bridge could fail the connection, the rest could never be muted.
 */
export async function connectAdar1000(
  lines: readonly Line[],
  settings: Adar1000Settings,
  { baud, clock }: LinkOptions,
): Promise<BeamArray> {
  if (lines.length !== portCount(settings)) {
    await closeAll(lines);
    throw new ArrayError(
      "refused",
      `the array file has chips on ${portCount(settings)} port(s), not ${lines.length}; give one line for each bridge, in order`,
    );
  }
  const counters = zeroCounters();
  const { spiClockHz, batchTransfers = false } = settings;
  const bridges = lines.map((line, port) => {
    const wirings = settings.chips.filter((chip) => chip.port === port);
    const selects = [...new Set(wirings.map(({ select }) => select))];
    const spi = new SerprogBus(line, {
      baud,
      clock,
      counters,
      selects,
      spiClockHz,
      batchTransfers,
    });
    const chips = wirings.map((wiring) => new Chip(wiring, settings));
    return new BridgeReconciler(new ChipBus(spi, port, counters), chips, settings);
  });
  return new Adar1000Array(lines, bridges, settings, clock, counters);
}
