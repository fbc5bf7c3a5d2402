// The pilot is read again after each batch. That shows a receiver that has been unplugged, and
// measures the slow change of gain and phase that any receiver and its cables have.
import {
  meanOf,
  minus,
  over,
  plus,
  sizeOf,
  squaredSize,
  timesReal,
  type Complex,
} from "../numerics/complex.js";
import type { Pilot } from "./pilot.js";
import { CalibrationError, type Read, type Reading } from "./readings.js";

/** Two, so that one outlier does not pass for drift. */
export const WATCH_READINGS = 2;
/** Of the pilot's field. More than this is a fault, and not drift. */
const MOST_CHANGE = 0.2;
/** A change of fewer deviations of the noise than this is put down to the noise. */
const LEAST_DEVIATIONS = 3;
const ONE: Complex = [1, 0];

export class PilotWatch {
  readonly #loudest: Reading;
  /** The receiver's gain at the last look, against its first. */
  #gain = ONE;

  constructor(
    private readonly read: Read,
    private readonly pilot: Pilot,
    private readonly place: string,
  ) {
    const { setting } = pilot.sweep.reduce((a, b) => (sizeOf(b.value) > sizeOf(a.value) ? b : a));
    const repeats = pilot.sweep.filter((reading) => reading.setting === setting);
    this.#loudest = { setting, value: meanOf(repeats.map(({ value }) => value)) };
  }

  /** Looks at the pilot, and takes the receiver's drift out of the readings since the last look. */
  async steadied(readings: readonly Reading[]): Promise<Reading[]> {
    const [before, now] = [this.#gain, (this.#gain = await this.#look())];
    return readings.map(({ setting, value }, n) => {
      const gain = plus(before, timesReal(minus(now, before), (n + 1) / readings.length));
      return { setting, value: over(value, gain) };
    });
  }

  async #look(): Promise<Complex> {
    const { setting, value } = this.#loudest;
    const noise = this.pilot.noise / squaredSize(value);
    const again = await this.read(Array.from({ length: WATCH_READINGS }, () => setting));
    const distance = (gain: Complex): number => sizeOf(minus(gain, this.#gain));
    const gains = again
      .map((reading) => over(reading.value, value))
      .sort((a, b) => distance(a) - distance(b));
    const scatter = 2 * LEAST_DEVIATIONS * Math.sqrt(noise);
    const change = minus(
      meanOf(gains.filter((gain) => sizeOf(minus(gain, gains[0]!)) <= scatter)),
      ONE,
    );
    if (!(sizeOf(change) < MOST_CHANGE + scatter)) {
      throw new CalibrationError(
        `${this.place} no longer reads what it did at first: its readings do not repeat; check that it has not been unplugged, and that its gain and the drive are steady`,
      );
    }
    const unexplained = squaredSize(change) - LEAST_DEVIATIONS ** 2 * noise;
    // The change is shrunk towards 0 by the part of it that noise could explain.
    return unexplained > 0 ? plus(ONE, timesReal(change, unexplained / squaredSize(change))) : ONE;
  }
}
