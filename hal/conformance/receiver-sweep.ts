// Judges a receiver whose gain, unit and noise are unknown, by turning one element against another.
import { numbersPerReading, type TestSetting } from "../receivers/receiver.js";
import { ensure, type Subject } from "./subject.js";

const QUARTER_TURNS = [0, 1, 2, 3];
const REPEATS = 8;
/** Several pairs of elements are tried, so that a dead element fails nothing. */
const MOST_PAIRS = 4;
/** A ratio of variances. Pure noise follows F(3, 28), which exceeds this once in 8,000 sweeps. */
const LEAST_SIGNAL_TO_NOISE = 10;
/** A share of the signal's variance: a shift of half its amplitude. That leaves room for leakage. */
const MOST_DISTURBANCE = 0.25;

/** What the receiver reads of a pair of elements while one of them turns by quarters. */
interface Sweep {
  /** For each turn, the mean of each number of its readings. */
  readonly means: readonly (readonly number[])[];
  /** The variance of the means from turn to turn. */
  readonly signal: number;
  /** The variance that noise alone gives one of those means. */
  readonly noise: number;
}

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
const meanOf = (points: readonly (readonly number[])[]): number[] =>
  points[0]!.map((_, axis) => sum(points.map((point) => point[axis]!)) / points.length);
const squaredDistance = (a: readonly number[], b: readonly number[]): number =>
  sum(a.map((value, axis) => (value - b[axis]!) ** 2));

function varianceOf(points: readonly (readonly number[])[]): number {
  const mean = meanOf(points);
  return sum(points.map((point) => squaredDistance(point, mean))) / (points.length - 1);
}

export const atFullDrive = (element: number, phaseCode = 0): TestSetting[number] => ({
  element,
  phaseCode,
  attenuationCode: 0,
});

/** Of the last beam. The pair is `first` and the next. `between` is driven before each reading. */
async function sweep({ array }: Subject, first: number, between?: TestSetting): Promise<Sweep> {
  const { beams, states } = array.description;
  const receiver = array.receiver!;
  const width = numbersPerReading(receiver.reads);
  const turns: number[][][] = [];
  for (const turn of QUARTER_TURNS) {
    const phaseCode = Math.floor((turn * states.phaseDeg.length) / QUARTER_TURNS.length);
    const pair = [atFullDrive(first), atFullDrive(first + 1, phaseCode)];
    const round = between ? [between, pair] : [pair];
    const numbers = await receiver.read(beams - 1, Array(REPEATS).fill(round).flat());
    const ends = Array.from({ length: REPEATS }, (_, n) => (n + 1) * round.length * width);
    turns.push(ends.map((end) => [...numbers.subarray(end - width, end)]));
  }
  const means = turns.map(meanOf);
  const noise = sum(turns.map(varianceOf)) / turns.length / REPEATS;
  return { means, signal: varianceOf(means), noise };
}

/** Unmutes the board with every beam off, and finds a pair of elements that the receiver hears. */
async function findPair(subject: Subject): Promise<{ first: number; heard: Sweep }> {
  const { elements } = subject.array.description;
  await subject.load([]);
  await subject.setMuted(false);
  for (let first = 1; first < elements; first += Math.ceil(elements / MOST_PAIRS)) {
    const heard = await sweep(subject, first);
    if (heard.signal > LEAST_SIGNAL_TO_NOISE * heard.noise) return { first, heard };
  }
  throw new Error("its readings do not follow the phase codes; check the receiver and its cable");
}

/** Fails unless the readings follow the phase codes, and nothing but the test setting. */
export async function hearsSettingAlone(subject: Subject): Promise<void> {
  const { first, heard } = await findPair(subject);
  const ensureSame = ({ means, noise }: Sweep, fault: string): void => {
    const shift = sum(means.map((mean, turn) => squaredDistance(mean, heard.means[turn]!)));
    const allowed = MOST_DISTURBANCE * heard.signal + LEAST_SIGNAL_TO_NOISE * (noise + heard.noise);
    ensure(shift / means.length <= allowed, fault);
  };
  const other = first > 1 ? 1 : subject.array.description.elements;
  ensureSame(
    await sweep(subject, first, [atFullDrive(first), atFullDrive(other)]),
    "a reading depends on the one before; turn the beam's other elements off for each",
  );
  await subject.load(subject.pattern(0));
  ensureSame(
    await sweep(subject, first),
    "a reading depends on the live table; turn the beam's other elements off, and hear no other beam",
  );
}
