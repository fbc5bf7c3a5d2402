import {
  CHANNELS,
  CHIPS_PER_SELECT,
  portCount,
  type Adar1000Settings,
} from "../../../hal/adar1000/settings.js";
import { InputError } from "../../input/input-error.js";

export const MAX_CHIPS = 4096;

/** Array files that leave their wiring out rely on this number, so it cannot change. */
const DEFAULT_SELECTS_PER_PORT = 4;

type Wiring = Pick<Adar1000Settings, "elements" | "beams" | "chips">;

/** Beam after beam, from element 1 up, filling each select and then each bridge. */
export function wireInOrder(
  elements: number,
  beams: number,
  selectsPerPort = DEFAULT_SELECTS_PER_PORT,
): { port: number; select: number; address: number; beam: number; elements: number[] }[] {
  const chipsPerBeam = Math.ceil(elements / CHANNELS);
  if (chipsPerBeam * beams > MAX_CHIPS) {
    throw new InputError(
      `beams: ${beams} beams of ${elements} elements take more than ${MAX_CHIPS} chips; give fewer`,
    );
  }
  return Array.from({ length: chipsPerBeam * beams }, (_, index) => {
    const below = (index % chipsPerBeam) * CHANNELS;
    return {
      port: Math.floor(index / (CHIPS_PER_SELECT * selectsPerPort)),
      select: Math.floor(index / CHIPS_PER_SELECT) % selectsPerPort,
      address: index % CHIPS_PER_SELECT,
      beam: 1 + Math.floor(index / chipsPerBeam),
      elements: Array.from(
        { length: Math.min(CHANNELS, elements - below) },
        (_, n) => below + n + 1,
      ),
    };
  });
}

function describeChip({ chips }: Wiring, index: number): string {
  const { port, select, address } = chips[index]!;
  return `chips #${index + 1} (port ${port}, select ${select}, address ${address})`;
}

export function describeFeed(wiring: Wiring, element: number, beam: number | undefined): string {
  const feeds = wiring.chips.flatMap((chip, index) => {
    const channel = (beam ?? chip.beam) === chip.beam ? chip.elements.indexOf(element) : -1;
    return channel < 0 ? [] : `${describeChip(wiring, index)}, channel ${channel + 1}`;
  });
  return feeds.join("; ");
}

function checkChips(wiring: Wiring): void {
  const indexAt = new Map<string, number>();
  wiring.chips.forEach(({ port, select, address, beam, biasOn, biasOff }, index) => {
    const fault = (cause: string): InputError =>
      new InputError(`${describeChip(wiring, index)}: ${cause}`);
    const place = [port, select, address].join();
    const other = indexAt.get(place);
    if (other !== undefined)
      throw fault(`chips #${other + 1} is there too; give each chip on a select its own address`);
    indexAt.set(place, index);
    if (beam > wiring.beams)
      throw fault(`is on beam ${beam}, and beams is ${wiring.beams}; correct one of them`);
    if (!biasOn !== !biasOff) throw fault("has one of biasOn and biasOff; give both, or neither");
  });
  for (let port = 0; port < portCount(wiring); port++) {
    if (wiring.chips.some((chip) => chip.port === port)) continue;
    throw new InputError(`chips: none is on port ${port}; number the ports from 0, with no gaps`);
  }
}

function checkElements(wiring: Wiring): void {
  const feeds = Array.from({ length: wiring.beams }, () => new Map<number, string>());
  const name = (element: number, beam: number): string =>
    `element ${element}${wiring.beams > 1 ? ` of beam ${beam}` : ""}`;
  wiring.chips.forEach(({ elements, beam }, index) => {
    elements.forEach((element, channel) => {
      if (element === null) return;
      const feed = `${describeChip(wiring, index)}, channel ${channel + 1}`;
      if (element > wiring.elements) {
        throw new InputError(
          `${feed}: feeds element ${element}, and elements is ${wiring.elements}; write null for an unused channel`,
        );
      }
      const other = feeds[beam - 1]!.get(element);
      if (other)
        throw new InputError(
          `${name(element, beam)}: wired twice, to ${other} and to ${feed}; keep one`,
        );
      feeds[beam - 1]!.set(element, feed);
    });
  });
  feeds.forEach((fed, beamIndex) => {
    for (let element = 1; element <= wiring.elements; element++) {
      if (fed.has(element)) continue;
      throw new InputError(
        `${name(element, beamIndex + 1)}: not wired; list it in one chip's elements`,
      );
    }
  });
}

/** Every element of every beam must be on exactly one channel, and every chip in its own place. */
export function checkWiring(wiring: Wiring): void {
  checkChips(wiring);
  checkElements(wiring);
}
