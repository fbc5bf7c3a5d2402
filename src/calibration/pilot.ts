// Before time is spent on a beam, one of its elements shows that the receiver hears it truly.
import type { ReadingKind, TestSetting } from "../../hal/receivers/receiver.js";
import type { ElementStates } from "../../hal/states.js";
import { conjugate, minus, squaredSize, type Complex } from "../numerics/complex.js";
import { decibels } from "../numerics/decibels.js";
import { mean } from "../numerics/statistics.js";
import type { Bench } from "./bench.js";
import { CalibrationError, type Read, type Reading } from "./readings.js";
import { evenPhaseCodes, fitCircle, spreadOf, sweepOf } from "./sweep.js";

export interface Pilot {
  readonly element: number;
  /** Its sweep at full drive, taken twice. */
  readonly sweep: readonly Reading[];
  /** The variance of a reading, in the receiver's unit squared. */
  readonly noise: number;
}

/** What can be wrong with a receiver, the most telling first. */
export const RECEIVER_FAULTS = {
  saturated:
    "is saturated: its readings do not follow the level; put an attenuator in front of it, or lower the drive",
  reversed:
    "reads phases that fall as the codes rise; correct the array's phaseSign, or swap I and Q",
  noise:
    "reads only noise; check that it is plugged in and on the array's frequency, and that the drive is on",
  constant:
    "reads the same whatever the array does, so it is saturated, unplugged or stuck; check its cable and its level",
} as const;
export type ReceiverFault = keyof typeof RECEIVER_FAULTS;

export const PILOT_PHASES = 4;
/** Elements tried before the fault is put down to the receiver and not to them. */
const MOST_CANDIDATES = 12;
/** A sweep must vary this many times more than its repeats differ. Noise does in 1 of 300 tries. */
const LEAST_SIGNAL_TO_NOISE = 15;
/** Readings whose variance is under this share of their square are steady. */
const STEADY = 1e-4;
/** The step down that tests for saturation, and the share of it that must show in the readings. */
export const LEVEL_STEP_DB = 10;
const [LEAST_STEP_DB, LEAST_SHARE_OF_STEP] = [5, 0.7];

const valuesOf = (readings: readonly Reading[]): Complex[] => readings.map(({ value }) => value);

/** A sweep's power swings in proportion to the swept element's amplitude, as its I and Q do. */
function swingOf(sweep: readonly Reading[], reads: ReadingKind): number {
  const values = valuesOf(sweep);
  return spreadOf(reads === "iq" ? values : values.map((value) => [squaredSize(value), 0]));
}

function isReversed(sweep: readonly Reading[], states: ElementStates): boolean {
  const mirrored = sweep.map(({ setting, value }) => ({ setting, value: conjugate(value) }));
  const [forward, backward] = [fitCircle(sweep, states), fitCircle(mirrored, states)];
  return squaredSize(backward.radius) > 4 * squaredSize(forward.radius);
}

async function tryElement(
  read: Read,
  element: number,
  { elements, states, axes, reads }: Bench,
  testsLevel: boolean,
): Promise<Pilot | ReceiverFault> {
  const phases = evenPhaseCodes(states, axes.phase.codes, PILOT_PHASES);
  // Power shows a phase only against another element.
  const neighbour = { element: (element % elements) + 1, phaseCode: 0, attenuationCode: 0 };
  const beside: TestSetting = reads === "power" ? [neighbour] : [];
  const settings = sweepOf(element, phases, { beside });
  const sweep = await read([...settings, ...settings]);
  const values = valuesOf(sweep);
  const noise =
    mean(phases.map((_, k) => squaredSize(minus(values[k]!, values[k + phases.length]!)))) / 2;
  if (
    spreadOf(values) <=
    LEAST_SIGNAL_TO_NOISE * noise + Number.EPSILON * squaredSize(values[0]!)
  ) {
    return noise <= STEADY * squaredSize(values[0]!) ? "constant" : "noise";
  }
  if (reads === "iq" && isReversed(sweep, states)) return "reversed";

  const attenuationCode = axes.attenuation.codes.findLast(
    (code) => states.gainDb[code]! >= -LEVEL_STEP_DB,
  );
  const stepDb = -states.gainDb[attenuationCode ?? 0]!;
  if (testsLevel && stepDb >= LEAST_STEP_DB) {
    const lower = await read(sweepOf(element, phases, { attenuationCode, beside }));
    const share = swingOf(lower, reads) / swingOf(sweep, reads);
    // Noise only adds to the lower swing, so it is taken off, and generously.
    const leastShare = share - (4 * noise) / spreadOf(values);
    // A clipped power may also swing not at all, since its field no longer nears zero.
    const follows =
      -decibels(leastShare) > LEAST_SHARE_OF_STEP * stepDb && -decibels(share) < 2 * stepDb;
    if (!follows) return "saturated";
  }
  return { element, sweep, noise };
}

export interface PilotSearch {
  /** Names the receiver and the beam, for a message. */
  readonly place: string;
  readonly candidates: readonly number[];
  readonly testsLevel: boolean;
  /** Whether the budget has room to try one more. */
  readonly mayGoOn: () => boolean;
}

/** The first candidate that is heard as it should be. If none is, the receiver's fault is named. */
export async function findPilot(read: Read, bench: Bench, search: PilotSearch): Promise<Pilot> {
  const faults: string[] = [];
  for (const element of search.candidates.slice(0, MOST_CANDIDATES)) {
    const outcome = await tryElement(read, element, bench, search.testsLevel);
    if (typeof outcome !== "string") return outcome;
    faults.push(outcome);
    if (!search.mayGoOn()) break;
  }
  // Now and then noise passes for a signal, and then fails a later test, so the commonest is named.
  const count = (fault: string): number => faults.filter((each) => each === fault).length;
  const [, cause] = Object.entries(RECEIVER_FAULTS).reduce((a, b) =>
    count(b[0]) > count(a[0]) ? b : a,
  );
  throw new CalibrationError(`${search.place} ${cause}`);
}
