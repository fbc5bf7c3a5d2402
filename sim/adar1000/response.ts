// What a channel does to its signal, worked out from the registers without the driver's codebook.
import { gainCurveOf, PHASE_REGISTERS } from "../../hal/adar1000/curves.js";
import type { Adar1000Settings } from "../../hal/adar1000/settings.js";
import type { Drive } from "../device.js";
import type { ChannelState } from "./chip.js";

const signed = (register: number): number => (register & 0x20 ? 1 : -1) * (register & 0x1f);
const VECTORS = PHASE_REGISTERS.map(([i, q]) => [signed(i), signed(q)] as const);

export function indexOfLeast(costs: readonly number[]): number {
  return costs.indexOf(Math.min(...costs));
}

/** Below the curve's lowest code, the gain stays at its lowest. */
function gainDb(register: number, settings: Adar1000Settings): number {
  const curve = gainCurveOf(settings);
  const range = register & 0x80 ? "bypassedDb" : "attenuatedDb";
  const code = register & 0x7f;
  const above = curve.findLast((point) => point.code >= code) ?? curve[0]!;
  const below = curve.find((point) => point.code <= code) ?? curve.at(-1)!;
  const share = above === below ? 0 : (code - below.code) / (above.code - below.code);
  return below[range] + share * (above[range] - below[range]) - curve[0]!.bypassedDb;
}

/** An I and Q that are no state of the chip act as the nearest state. */
export function channelResponse(
  { gain, i, q }: ChannelState,
  settings: Adar1000Settings,
): NonNullable<Drive> {
  const state = indexOfLeast(VECTORS.map(([x, y]) => (x - signed(i)) ** 2 + (y - signed(q)) ** 2));
  const shiftDeg = settings.phaseCurveDeg?.[state] ?? 2.8125 * state;
  return {
    gainDb: gainDb(gain, settings),
    advanceDeg: settings.phaseSign === "delay" ? 0 - shiftDeg : shiftDeg,
  };
}
