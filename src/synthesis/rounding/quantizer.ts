import type { ElementStates } from "../../../hal/states.js";
import type { BeamCodes } from "../../../protocol/code-table.js";
import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
import { radians } from "../../rings/geometry.js";

const TURN = 2 * Math.PI;

/** Codes in rising order of their values. Of codes that tie, the lowest is kept. */
function distinctCodes(values: readonly number[]): number[] {
  const codes = values.map((_, code) => code).sort((a, b) => values[a]! - values[b]! || a - b);
  return codes.filter((code, rank) => rank === 0 || values[code] !== values[codes[rank - 1]!]);
}

/** How many of the rising bounds lie below the value. */
function rankAmong(bounds: Float64Array, value: number): number {
  let low = 0;
  let high = bounds.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (bounds[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Each element's state, as ranks in a Quantizer's sorted phases and amplitudes. */
export interface Ranks {
  readonly phase: Int32Array;
  readonly gain: Int32Array;
}

/** An element's states, sorted so that the nearest is found by bisection however uneven they are. */
export class Quantizer {
  /** Of each phase, in order round the circle. */
  readonly cos: Float64Array;
  readonly sin: Float64Array;
  /** Rising, from 0 if an element can be muted. */
  readonly amplitude: Float64Array;
  readonly #states: ElementStates;
  readonly #phaseCodes: readonly number[];
  readonly #gainCodes: readonly (number | null)[];
  readonly #phaseBounds: Float64Array;
  readonly #gainBounds: Float64Array;

  constructor(states: ElementStates) {
    this.#states = states;
    const angles = states.phaseDeg.map((phaseDeg) => radians(((phaseDeg % 360) + 360) % 360));
    this.#phaseCodes = distinctCodes(angles);
    const phases = new Float64Array(this.#phaseCodes.map((code) => angles[code]!));
    this.cos = phases.map(Math.cos);
    this.sin = phases.map(Math.sin);
    this.#phaseBounds = phases.map(
      (at, rank) => (at + (phases[rank + 1] ?? phases[0]! + TURN)) / 2,
    );

    this.#gainCodes = [...(states.mute ? [null] : []), ...distinctCodes(states.gainDb)];
    this.amplitude = new Float64Array(this.#gainCodes.map((code) => this.#amplitudeOf(code)));
    // Midway in dB between two gains, and midway in amplitude between off and the floor.
    this.#gainBounds = this.amplitude.subarray(1).map((upper, rank) => {
      const lower = this.amplitude[rank]!;
      return lower > 0 ? Math.sqrt(lower * upper) : upper / 2;
    });
  }

  #amplitudeOf(code: number | null): number {
    return code === null ? 0 : amplitudeOf(this.#states.gainDb[code]!);
  }

  nearestPhase(re: number, im: number): number {
    const bounds = this.#phaseBounds;
    let angle = Math.atan2(im, re);
    if (angle < bounds[bounds.length - 1]! - TURN) angle += TURN;
    return rankAmong(bounds, angle) % bounds.length;
  }

  nearestGain(amplitude: number): number {
    return rankAmong(this.#gainBounds, amplitude);
  }

  /** Rounding an element of size s adds an error power of about s² times this. */
  get relativeNoise(): number {
    const gains = this.amplitude.filter((amplitude) => amplitude > 0);
    const gainStep =
      gains.length > 1 ? Math.log(gains.at(-1)! / gains[0]!) / (gains.length - 1) : 1;
    return ((TURN / this.cos.length) ** 2 + gainStep ** 2) / 12;
  }

  /** The least amplitude of an element that is not muted. */
  get floor(): number {
    return this.amplitude[this.#states.mute ? 1 : 0]!;
  }

  codesOf({ phase, gain }: Ranks): BeamCodes {
    const codes = { phase: [] as number[], attenuation: [] as (number | null)[] };
    for (let n = 0; n < phase.length; n++) {
      codes.phase.push(this.#phaseCodes[phase[n]!]!);
      codes.attenuation.push(this.#gainCodes[gain[n]!] ?? null);
    }
    return codes;
  }

  weightsOf({ phase, attenuation }: BeamCodes): ComplexVector {
    const weights = zeroVector(phase.length);
    for (let n = 0; n < phase.length; n++) {
      const amplitude = this.#amplitudeOf(attenuation[n] ?? null);
      const angle = radians(this.#states.phaseDeg[phase[n]!]!);
      weights.re[n] = amplitude * Math.cos(angle);
      weights.im[n] = amplitude * Math.sin(angle);
    }
    return weights;
  }
}
