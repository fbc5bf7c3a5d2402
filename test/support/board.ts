import { connectBoard } from "../../hal/board/driver.js";
import { boardDescription } from "../../hal/board/settings.js";
import { SimulatedBoard } from "../../sim/board.js";
import { faultyLine } from "../../sim/faulty-line.js";
import { linePair } from "../../sim/line-pair.js";
import { randomIndex, seededRandom } from "../../sim/random.js";
import { VirtualClock } from "../../sim/virtual-clock.js";

export const SIX_BIT_BOARD = {
  elements: 200,
  beams: 10,
  phaseBits: 6,
  attenuatorStepDb: 0.5,
  attenuatorRangeDb: 31.5,
  mute: true,
  phaseSign: "advance",
} as const;

export function randomTable(settings, rings, seed) {
  const random = seededRandom(seed);
  const { elements, states } = boardDescription(settings);
  const codes = (draw) => Array.from({ length: elements }, draw);
  return Array.from({ length: rings }, () => ({
    phase: codes(() => randomIndex(random, states.phaseDeg.length)),
    attenuation: codes(() =>
      states.mute && random() < 0.1 ? null : randomIndex(random, states.gainDb.length),
    ),
  }));
}

export const codesOf = (table) =>
  table.rings.map(({ phase, attenuation }) => ({ phase, attenuation }));

export const beamsOn = (table) => table.filter(Boolean);

/** A board and its driver on a virtual clock. `tap` may change what the board sends. */
export function boardRig({
  settings = {},
  faults = {},
  seed = 1,
  baud = 115_200,
  window,
  replyDelayMs = 0,
} = {}) {
  const clock = new VirtualClock();
  const random = seededRandom(seed);
  const board = new SimulatedBoard({ ...SIX_BIT_BOARD, ...settings }, { clock, random, window });
  const rig = {
    clock,
    board,
    faults: { baud, ...faults },
    tap: (bytes) => bytes,
    plug() {
      const [near, far] = linePair("test line");
      const cable = faultyLine(far, rig.faults, clock, random);
      const reply = (bytes) => cable.write(rig.tap(bytes));
      const delayed = (bytes) => clock.after(replyDelayMs, () => reply(bytes));
      board.attach(0, { ...cable, write: replyDelayMs ? delayed : reply });
      return near;
    },
    connect: () => clock.run(connectBoard(rig.plug(), { baud, clock, random })),
  };
  return rig;
}
