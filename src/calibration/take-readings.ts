// The only part of calibrating that touches hardware. Each beam in turn gets a pilot, a survey,
// groups to fit, and groups to check the fit on.
import type { ArrayShape } from "../../hal/array.js";
import { numbersPerReading } from "../../hal/receivers/receiver.js";
import type { Receiver, TestSetting } from "../../hal/receivers/receiver.js";
import type { ElementError } from "../../hal/states.js";
import { seededRandom } from "../../sim/random.js";
import { clamp } from "../numerics/clamp.js";
import { magnitudesOf } from "../numerics/complex-vector.js";
import { powerOf } from "../numerics/decibels.js";
import { range } from "../numerics/sequences.js";
import { beamErrors } from "../synthesis/states/beam-errors.js";
import { benchOf, type Bench } from "./bench.js";
import { beamBudget, beamsWithin, defaultReadings, mostReadings } from "./budget.js";
import { leastPerBeam, LEVEL_TEST_READINGS, PILOT_READINGS } from "./budget.js";
import type { BeamReadings } from "./fit/terms.js";
import { attenuationsInUse, attenuationsToFit, groupsOf, shuffled } from "./groups.js";
import { findPilot, RECEIVER_FAULTS, type Pilot } from "./pilot.js";
import { PilotWatch, WATCH_READINGS } from "./pilot-watch.js";
import { CalibrationError, type Read, type Reading } from "./readings.js";
import type { BeamChecks } from "./self-check.js";
import { surveyBeam, typicalSize } from "./survey.js";

export interface ReadingOptions {
  /** By default, what the receiver takes in about three minutes, or less if that is plenty. */
  readonly maxReadings?: number | undefined;
  /** Of `maxReadings`, in opening the receiver. */
  readonly alreadyTaken?: number;
  /** The gain and phase from each element to the receiver. Equal if left out. */
  readonly path?: readonly ElementError[] | undefined;
  readonly stop?: AbortSignal | undefined;
  /** `total` is 0 until the receiver has been timed. */
  readonly onProgress?: ((taken: number, total: number) => void) | undefined;
}

export type MeasuredBeam = BeamReadings & BeamChecks;

export interface Measurement {
  readonly receiverName: string;
  readonly bench: Bench;
  readonly path: readonly ElementError[];
  readonly beams: readonly MeasuredBeam[];
  readonly taken: number;
}

/** Readings go to the receiver in batches of about this long, between which progress is shown. */
const BATCH_MS = 500;
const MOST_PER_BATCH = 1000;

/** Takes readings of one beam, and tells how many after each batch. */
export function reader(
  receiver: Receiver,
  beamIndex: number,
  stop: AbortSignal | undefined,
  onTaken: (count: number) => void,
): Read {
  const width = numbersPerReading(receiver.reads);
  return async (settings) => {
    const readings: Reading[] = [];
    while (readings.length < settings.length) {
      const count = clamp(Math.floor(BATCH_MS / receiver.readingMs), 1, MOST_PER_BATCH);
      const batch = settings.slice(readings.length, readings.length + count);
      stop?.throwIfAborted();
      const numbers = await receiver.read(beamIndex, batch, stop);
      batch.forEach((setting, n) => {
        const first = numbers[n * width]!;
        // Noise can take a detector's power below zero.
        readings.push({
          setting,
          value: width === 2 ? [first, numbers[2 * n + 1]!] : [Math.sqrt(Math.max(0, first)), 0],
        });
      });
      onTaken(batch.length);
    }
    return readings;
  };
}

/** Four settings take about the bytes that a reading's answer does, so they cost a line little time. */
const QUIET_GROUP = 4;
const NOISY_GROUP = 8;
/** Against one element. Above this, noise and not the number of readings limits the result. */
const NOISY = powerOf(-54);

const drawn = (groups: Iterator<TestSetting, never>, count: number): TestSetting[] =>
  Array.from({ length: count }, () => groups.next().value);

/** One beam's turn: how to read it, and how many readings are left for it. */
interface Turn {
  readonly beamIndex: number;
  readonly place: string;
  readonly read: Read;
  readonly left: () => number;
  readonly maxElements: number;
  readonly path: readonly ElementError[];
}

async function measureBeam(turn: Turn, bench: Bench, pilot: Pilot): Promise<MeasuredBeam> {
  const { beamIndex, place, read, left, path } = turn;
  const random = seededRandom(beamIndex);
  const { secondLooks, checks } = beamBudget(left(), bench);
  const pathSizes = magnitudesOf(beamErrors(path, beamIndex, bench.elements).response);
  const survey = await surveyBeam(read, bench, pilot, secondLooks, pathSizes);
  if (survey.gains.size === 0) throw new CalibrationError(`${place} ${RECEIVER_FAULTS.constant}`);

  const isNoisy = pilot.noise > NOISY * typicalSize(survey.gains) ** 2;
  const size = Math.min(turn.maxElements, isNoisy ? NOISY_GROUP : QUIET_GROUP);
  const toFit = { phase: bench.axes.phase.codes, attenuation: attenuationsToFit(bench) };
  const groups = groupsOf(bench, survey, toFit, size, random);
  const watch = new PilotWatch(read, pilot, place);
  const steadied: Reading[][] = [];
  let unwatched = survey.readings;
  const spare = (): number => left() - 2 * checks - WATCH_READINGS;
  while (spare() > 0) {
    unwatched = unwatched.concat(await read(drawn(groups, Math.min(MOST_PER_BATCH, spare()))));
    if (spare() < WATCH_READINGS) continue;
    steadied.push(await watch.steadied(unwatched));
    unwatched = [];
  }

  const inUse = { phase: [...bench.states.phaseDeg.keys()], attenuation: attenuationsInUse(bench) };
  // With groups of K, adding d to every chain and taking K·d from the background changes no
  // reading. Checks use K − 1, so that they show such an error.
  const toCheck = drawn(groupsOf(bench, survey, inUse, size - 1, random), checks);
  const last = await watch.steadied(unwatched.concat(await read([...toCheck, ...toCheck])));
  const [second, first] = [last.splice(-checks), last.splice(-checks)];
  return { beamIndex, survey, readings: [...steadied, last].flat(), first, second };
}

/** Fails with a CalibrationError if the receiver is plainly wrong, or with the receiver's own error. */
export async function takeReadings(
  receiver: Receiver,
  array: ArrayShape,
  { maxReadings, alreadyTaken = 0, path = [], stop, onProgress }: ReadingOptions,
): Promise<Measurement> {
  const bench = benchOf(array, receiver.reads);
  const beams =
    maxReadings === undefined ? bench.beams : beamsWithin(maxReadings, alreadyTaken, bench);
  const measured: MeasuredBeam[] = [];
  let candidates = shuffled(range(1, bench.elements), seededRandom(1));
  let [taken, total] = [alreadyTaken, maxReadings && Math.min(maxReadings, mostReadings(bench))];

  for (let beamIndex = 0; beamIndex < beams; beamIndex++) {
    const read = reader(receiver, beamIndex, stop, (count) => {
      taken += count;
      onProgress?.(taken, total ?? 0);
    });
    const place = bench.beams > 1 ? `${receiver.name}, on beam ${beamIndex + 1},` : receiver.name;
    const later = beams - beamIndex - 1;
    const testsLevel = beamIndex === 0;
    const needed = (later + 1) * leastPerBeam(bench) + (testsLevel ? LEVEL_TEST_READINGS : 0);
    const mayGoOn = (): boolean => taken + needed <= (total ?? Infinity);
    const pilot = await findPilot(read, bench, { place, candidates, testsLevel, mayGoOn });

    total ??= taken + defaultReadings(bench, receiver.readingMs);
    const end = taken + Math.floor((total - taken - later * PILOT_READINGS) / (later + 1));
    const left = (): number => end - taken;
    const { maxElements } = receiver;
    const beam = await measureBeam(
      { beamIndex, place, read, left, maxElements, path },
      bench,
      pilot,
    );
    measured.push(beam);
    const { gains } = beam.survey;
    candidates = candidates.toSorted((a, b) => Number(gains.has(b)) - Number(gains.has(a)));
  }
  return { receiverName: receiver.name, bench, path, beams: measured, taken };
}
