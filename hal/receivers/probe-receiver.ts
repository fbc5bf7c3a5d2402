import type { CodeTable } from "../../protocol/code-table.js";
import type { ArrayDescription, BeamArray } from "../array.js";
import { ArrayError } from "../array-error.js";
import { withDeadline, type Clock } from "../clock.js";
import { loadTable } from "../table-loading.js";
import { nonsenseError, type Probe } from "./probe.js";
import { mutedError, numbersPerReading } from "./receiver.js";
import type { ReadingKind, Receiver, TestSetting } from "./receiver.js";

/** Longer than any probe's own deadlines, so it ends only a user's function that never answers. */
const READING_TIMEOUT_MS = 60_000;

/** Only this beam is on, since an outside instrument hears them all. */
function testTable(array: ArrayDescription, beamIndex: number, setting: TestSetting): CodeTable {
  const { elements, states } = array;
  const phase = Array.from({ length: elements }, () => 0);
  const attenuation = phase.map(() => (states.mute ? null : states.gainDb.length - 1));
  for (const { element, phaseCode, attenuationCode } of setting) {
    phase[element - 1] = phaseCode;
    attenuation[element - 1] = attenuationCode;
  }
  return [...Array.from({ length: beamIndex }, () => null), { phase, attenuation }];
}

/** I and Q, or a linear power. The reading may come from a user's function, so any value is met. */
function linearNumbers(reading: unknown, probe: Probe): number[] {
  const isPair = Array.isArray(reading) && reading.length === 2;
  const numbers: unknown[] = isPair
    ? reading
    : [typeof reading === "number" && 10 ** (reading / 10)];
  if (numbers.every(Number.isFinite)) return numbers as number[];
  throw nonsenseError(probe.name, String(reading), "give I and Q, or the power in dB");
}

/** Stops waiting when the signal is aborted, so that Ctrl-C need not outwait a stalled instrument. */
function untilStopped<T>(work: Promise<T>, stop: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(stop!.reason as Error);
    if (stop?.aborted) onAbort();
    stop?.addEventListener("abort", onAbort);
    work.finally(() => stop?.removeEventListener("abort", onAbort)).then(resolve, reject);
  });
}

/**
 * Makes a receiver of any array and an outside probe, by loading a table for each reading.
 * It takes one reading at once, to learn what the probe reads. The caller puts the table back.
 */
export async function probeReceiver(
  array: BeamArray,
  probe: Probe,
  clock: Clock,
  stop?: AbortSignal,
): Promise<Receiver> {
  const { name } = probe;
  const late = (): ArrayError =>
    new ArrayError("timeout", `${name}: no reading in ${READING_TIMEOUT_MS / 1000} s; check it`);
  let [taken, takenMs] = [0, 0];

  async function take(beamIndex: number, setting: TestSetting, signal = stop): Promise<number[]> {
    signal?.throwIfAborted();
    const startMs = clock.nowMs();
    const { muted } = await loadTable(array, testTable(array.description, beamIndex, setting));
    if (muted) throw mutedError(name);
    const reading = untilStopped((async () => probe.read(beamIndex + 1))(), signal);
    const numbers = linearNumbers(
      await withDeadline(clock, READING_TIMEOUT_MS, reading, late),
      probe,
    );
    // The first reading also starts the chips and the instrument, so it says little of the rest.
    takenMs = (taken > 1 ? takenMs : 0) + clock.nowMs() - startMs;
    taken++;
    return numbers;
  }

  const first = await take(0, [{ element: 1, phaseCode: 0, attenuationCode: 0 }]);
  const reads: ReadingKind = first.length === 2 ? "iq" : "power";
  const width = numbersPerReading(reads);
  const { bootId } = await array.health();
  return {
    name,
    reads,
    maxElements: array.description.elements,
    get readingMs() {
      return takenMs / Math.max(1, taken - 1);
    },
    async read(beamIndex, settings, signal) {
      const readings = new Float64Array(settings.length * width);
      for (const [index, setting] of settings.entries()) {
        const numbers = await take(beamIndex, setting, signal);
        if (numbers.length !== width) {
          throw new ArrayError("refused", `${name}: mixes I and Q with power; keep to one of them`);
        }
        readings.set(numbers, index * width);
      }
      // Loading a table rides out a restart, but a reading may have been taken in the dark.
      if ((await array.health()).bootId === bootId) return readings;
      throw new ArrayError("rebooted", `${name}: the array restarted meanwhile; check its power`);
    },
  };
}
