// The readings, laid out in typed arrays for the fit. A term is one chain's part in one reading.
//
// A slot holds one complex error. The slots lie in one vector: each chain's phase codes, each
// chain's attenuation codes, one that stands for attenuation code 0 and stays 0, and last each
// beam's background.
import { polar, times, timesReal, type Complex } from "../../numerics/complex.js";
import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { sum } from "../../numerics/statistics.js";
import { radians } from "../../rings/geometry.js";
import type { Bench } from "../bench.js";
import { parkedCodes, type Codes, type Reading } from "../readings.js";
import type { Survey } from "../survey.js";

export interface BeamReadings {
  readonly beamIndex: number;
  readonly survey: Survey;
  /** The survey's among them. */
  readonly readings: readonly Reading[];
}

export interface Chain {
  readonly beamIndex: number;
  readonly element: number;
  /** As the survey found it. Errors are against this. */
  readonly gain: Complex;
}

export interface Slots {
  readonly chains: readonly Chain[];
  readonly attenuationStart: number;
  readonly backgroundStart: number;
  /** What each slot gives with no error. A term is the product of its two slots. */
  readonly nominal: ComplexVector;
}

export interface Terms {
  /** By reading, through the beams in turn. */
  readonly values: ComplexVector;
  readonly backgroundSlot: Int32Array;
  /** Reading n has the terms from entry n up to entry n + 1. */
  readonly firstTerm: Int32Array;
  readonly phaseSlot: Int32Array;
  readonly attenuationSlot: Int32Array;
  /** −1 for a parked state, which a setting takes out of the background. */
  readonly sign: Int8Array;
}

function put(vector: ComplexVector, at: number, value: Complex): void {
  vector.re[at] = value[0];
  vector.im[at] = value[1];
}

/** By code, its index in the list. */
function placesOf(codes: readonly number[]): Int32Array {
  const places = new Int32Array((codes.at(-1) ?? 0) + 1);
  codes.forEach((code, k) => (places[code] = k));
  return places;
}

/** Fields are counted in `unit`s of the receiver. */
export function slotsOf(
  { states, axes }: Bench,
  beams: readonly BeamReadings[],
  unit: number,
): Slots {
  const chains = beams.flatMap(({ beamIndex, survey }) =>
    [...survey.gains].map(([element, gain]) => ({
      beamIndex,
      element,
      gain: timesReal(gain, 1 / unit),
    })),
  );
  const turns = axes.phase.codes.map((code) => polar(1, radians(states.phaseDeg[code]!)));
  const amplitudes = axes.attenuation.codes.map((code) => amplitudeOf(states.gainDb[code]!));
  const attenuationStart = chains.length * turns.length;
  const backgroundStart = attenuationStart + chains.length * amplitudes.length + 1;
  const nominal = zeroVector(backgroundStart + beams.length);
  chains.forEach(({ gain }, chain) => {
    turns.forEach((turn, k) => put(nominal, chain * turns.length + k, times(gain, turn)));
    nominal.re.set(amplitudes, attenuationStart + chain * amplitudes.length);
  });
  nominal.re[backgroundStart - 1] = 1;
  beams.forEach(({ survey }, beam) =>
    put(nominal, backgroundStart + beam, timesReal(survey.background, 1 / unit)),
  );
  return { chains, attenuationStart, backgroundStart, nominal };
}

/** Dead chains get no terms. Yields after each beam. */
export function* termsOf(
  { states, axes, elements }: Bench,
  beams: readonly BeamReadings[],
  { attenuationStart, backgroundStart }: Slots,
  unit: number,
): Generator<void, Terms> {
  const parked = parkedCodes(states);
  const count = sum(beams.map(({ readings }) => readings.length));
  const members = sum(
    beams.map(({ readings }) => sum(readings.map(({ setting }) => setting.length))),
  );
  const room = members * (parked ? 2 : 1);
  const terms = {
    values: zeroVector(count),
    backgroundSlot: new Int32Array(count),
    firstTerm: new Int32Array(count + 1),
    phaseSlot: new Int32Array(room),
    attenuationSlot: new Int32Array(room),
    sign: new Int8Array(room),
  };
  const [phases, attenuations] = [axes.phase.codes, axes.attenuation.codes];
  const [phasePlace, attenuationPlace] = [placesOf(phases), placesOf(attenuations)];
  let [reading, term, nextChain] = [0, 0, 0];
  const addTerm = (chain: number, { phaseCode, attenuationCode }: Codes, sign: number): void => {
    const attenuated =
      attenuationStart + chain * attenuations.length + attenuationPlace[attenuationCode]!;
    terms.phaseSlot[term] = chain * phases.length + phasePlace[phaseCode]!;
    terms.attenuationSlot[term] = attenuationCode === 0 ? backgroundStart - 1 : attenuated;
    terms.sign[term++] = sign;
  };
  for (const [beam, { survey, readings }] of beams.entries()) {
    const chainOf = new Int32Array(elements + 1).fill(-1);
    for (const element of survey.gains.keys()) chainOf[element] = nextChain++;
    for (const { setting, value } of readings) {
      for (const member of setting) {
        const chain = chainOf[member.element]!;
        if (chain < 0) continue;
        addTerm(chain, member, 1);
        if (parked) addTerm(chain, parked, -1);
      }
      put(terms.values, reading, timesReal(value, 1 / unit));
      terms.backgroundSlot[reading] = backgroundStart + beam;
      terms.firstTerm[++reading] = term;
    }
    yield;
  }
  return terms;
}
