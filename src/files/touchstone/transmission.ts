// S21 of a Touchstone file at one frequency.
import { InputError } from "../../input/input-error.js";
import { decibels } from "../../numerics/decibels.js";
import { wrappedDeg } from "../../rings/geometry.js";
import { readText, warningsOf, type Warn } from "../text/read-text.js";
import { parseTouchstone, type SweepPoint } from "./touchstone.js";

/** Analysers stop at 100,001 points, which take 20 MB for two ports. */
const MAX_TOUCHSTONE_MIB = 32;
/** 2.14 GHz and 2140 MHz differ in the last bit. */
const SAME_FREQUENCY = 1e-12;
/** Instruments fill a parameter that they did not measure with 0, -200 dB or 9.91e37. */
const MEASURED_MAGNITUDES = { above: 1.1e-10, below: 1e10 };
/** A path's phase falls with frequency. One that seems to rise this far has fallen by most of a turn. */
const SURE_STEPS_DEG = { least: -150, most: 60 };

export interface Transmission {
  readonly gainDb: number;
  readonly phaseDeg: number;
}

const megahertz = ({ frequencyHz }: SweepPoint): number =>
  Number((frequencyHz / 1e6).toPrecision(10));

const isMeasured = ({ magnitude, phaseDeg }: SweepPoint): boolean =>
  magnitude > MEASURED_MAGNITUDES.above &&
  magnitude < MEASURED_MAGNITUDES.below &&
  Math.abs(phaseDeg) < 1e10;

/** The points on either side of the frequency, or twice the point that is at it. */
function bracket(sweep: readonly SweepPoint[], frequencyMHz: number): [SweepPoint, SweepPoint] {
  const offsetOf = (point: SweepPoint): number => point.frequencyHz / (frequencyMHz * 1e6) - 1;
  const index = sweep.findIndex((point) => offsetOf(point) >= -SAME_FREQUENCY);
  const [below, above] = [sweep[index - 1], sweep[index]];
  if (above && offsetOf(above) <= SAME_FREQUENCY) return [above, above];
  if (below && above) return [below, above];
  const [first, last] = [sweep[0]!, sweep.at(-1)!];
  throw new InputError(
    `line ${(above ?? last).line}: the sweep runs from ${megahertz(first)} to ${megahertz(last)} MHz, and the array's frequencyMHz of ${frequencyMHz} is outside it; measure at that frequency, or check the option line's unit and that the file is not cut off`,
  );
}

/** Linear in magnitude and in unwrapped phase. Real and imaginary parts would cut the circle's arc. */
export function transmissionAt(
  sweep: readonly SweepPoint[],
  frequencyMHz: number,
  warn: Warn,
): Transmission {
  const [from, to] = bracket(sweep, frequencyMHz);
  const blank = [from, to].find((point) => !isMeasured(point));
  if (blank) {
    throw new InputError(
      `line ${blank.line}: has no S21, only a filler such as 0; measure from port 1 to port 2, and save both ports`,
    );
  }
  // Angles past a full turn were unwrapped by whoever wrote them, and say how many turns lie between.
  const isUnwrapped = sweep.some((point) => isMeasured(point) && Math.abs(point.phaseDeg) > 360);
  const writtenStepDeg = to.phaseDeg - from.phaseDeg;
  const stepDeg = isUnwrapped ? writtenStepDeg : wrappedDeg(writtenStepDeg);
  if (!isUnwrapped && (stepDeg < SURE_STEPS_DEG.least || stepDeg > SURE_STEPS_DEG.most)) {
    warn(
      `line ${to.line}: the phase turns too far from ${megahertz(from)} to ${megahertz(to)} MHz to be sure of it between them; sweep in finer steps, or with a point at ${frequencyMHz} MHz`,
    );
  }
  const share =
    from === to ? 0 : (frequencyMHz * 1e6 - from.frequencyHz) / (to.frequencyHz - from.frequencyHz);
  return {
    gainDb: decibels((from.magnitude + share * (to.magnitude - from.magnitude)) ** 2),
    phaseDeg: wrappedDeg(from.phaseDeg + share * stepDeg),
  };
}

export function readTransmission(
  path: string,
  frequencyMHz: number,
  warn: Warn,
): Promise<Transmission> {
  const warnOfFile = warningsOf(path, warn);
  return readText(path, MAX_TOUCHSTONE_MIB, (text) =>
    transmissionAt(parseTouchstone(text, path, warnOfFile), frequencyMHz, warnOfFile),
  );
}
