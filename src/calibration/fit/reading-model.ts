// The readings as a function of every chain's error at every code, and that function's slopes.
// An error is a complex logarithm: its real part is in nepers, and its imaginary part in radians.
import { polar, times, timesReal, type Complex } from "../../numerics/complex.js";
import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import { amplitudeOf } from "../../numerics/decibels.js";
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

/**
 * Errors lie in one vector of cells: each chain's phase codes, each chain's attenuation codes, one
 * cell that stands for attenuation code 0 and stays 0, and last each beam's background, which is
 * linear. A term is one chain's part in one reading.
 */
export class ReadingModel {
  readonly chains: readonly Chain[];
  readonly count: number;
  readonly attenuationStart: number;
  readonly backgroundStart: number;
  readonly cells: number;
  /** By reading: the value read less the one predicted, and the predicted power. */
  readonly residuals: ComplexVector;
  readonly powers: Float64Array;

  readonly #isPower: boolean;
  readonly #values: ComplexVector;
  readonly #backgroundCell: Int32Array;
  readonly #firstTerm: Int32Array;
  readonly #phaseCell: Int32Array;
  readonly #attenuationCell: Int32Array;
  /** −1 for a parked state, which a setting takes out of the background. */
  readonly #sign: Int8Array;
  /** What each cell gives with no error. */
  readonly #nominal: ComplexVector;
  /** A reading's slope by each term's error, and by its background. */
  readonly #termSlopes: ComplexVector;
  readonly #backgroundSlopes: ComplexVector;

  /** Fields are counted in `unit`s of the receiver. */
  constructor(
    { states, axes, reads, elements }: Bench,
    beams: readonly BeamReadings[],
    unit: number,
  ) {
    this.#isPower = reads === "power";
    this.chains = beams.flatMap(({ beamIndex, survey }) =>
      [...survey.gains].map(([element, gain]) => ({
        beamIndex,
        element,
        gain: timesReal(gain, 1 / unit),
      })),
    );
    const [phases, attenuations] = [axes.phase.codes, axes.attenuation.codes];
    this.attenuationStart = this.chains.length * phases.length;
    const fullDrive = this.attenuationStart + this.chains.length * attenuations.length;
    this.backgroundStart = fullDrive + 1;
    this.cells = this.backgroundStart + beams.length;

    this.#nominal = zeroVector(this.cells);
    const turns = phases.map((code) => polar(1, radians(states.phaseDeg[code]!)));
    const amplitudes = attenuations.map((code) => amplitudeOf(states.gainDb[code]!));
    this.chains.forEach(({ gain }, chain) => {
      turns.forEach((turn, k) => put(this.#nominal, chain * phases.length + k, times(gain, turn)));
      this.#nominal.re.set(amplitudes, this.attenuationStart + chain * attenuations.length);
    });
    this.#nominal.re[fullDrive] = 1;

    const parked = parkedCodes(states);
    const readings = beams.flatMap((beam) => beam.readings);
    const mostTerms =
      readings.reduce((sum, { setting }) => sum + setting.length, 0) * (parked ? 2 : 1);
    this.count = readings.length;
    this.#values = zeroVector(this.count);
    this.#backgroundCell = new Int32Array(this.count);
    this.#firstTerm = new Int32Array(this.count + 1);
    this.#phaseCell = new Int32Array(mostTerms);
    this.#attenuationCell = new Int32Array(mostTerms);
    this.#sign = new Int8Array(mostTerms);
    const [phasePlace, attenuationPlace] = [placesOf(phases), placesOf(attenuations)];
    let [reading, term, nextChain] = [0, 0, 0];
    const addTerm = (chain: number, { phaseCode, attenuationCode }: Codes, sign: number): void => {
      this.#phaseCell[term] = chain * phases.length + phasePlace[phaseCode]!;
      this.#attenuationCell[term] =
        attenuationCode === 0
          ? fullDrive
          : this.attenuationStart +
            chain * attenuations.length +
            attenuationPlace[attenuationCode]!;
      this.#sign[term++] = sign;
    };
    beams.forEach(({ survey, readings }, beam) => {
      put(this.#nominal, this.backgroundStart + beam, timesReal(survey.background, 1 / unit));
      const chainOf = new Int32Array(elements + 1).fill(-1);
      for (const element of survey.gains.keys()) chainOf[element] = nextChain++;
      for (const { setting, value } of readings) {
        for (const member of setting) {
          const chain = chainOf[member.element]!;
          if (chain < 0) continue;
          addTerm(chain, member, 1);
          if (parked) addTerm(chain, parked, -1);
        }
        put(this.#values, reading, timesReal(value, 1 / unit));
        this.#backgroundCell[reading] = this.backgroundStart + beam;
        this.#firstTerm[++reading] = term;
      }
    });
    this.#termSlopes = zeroVector(term);
    this.#backgroundSlopes = zeroVector(this.count);
    this.residuals = zeroVector(this.count);
    this.powers = new Float64Array(this.count);
  }

  /** Works out residuals, powers and slopes at these errors. */
  linearise(errors: ComplexVector): void {
    const { re, im } = this.#fieldsOf(errors);
    const { re: slopeRe, im: slopeIm } = this.#termSlopes;
    for (let n = 0; n < this.count; n++) {
      const first = this.#firstTerm[n]!;
      const end = this.#firstTerm[n + 1]!;
      let sumRe = re[this.#backgroundCell[n]!]!;
      let sumIm = im[this.#backgroundCell[n]!]!;
      for (let t = first; t < end; t++) {
        const p = this.#phaseCell[t]!;
        const a = this.#attenuationCell[t]!;
        sumRe += slopeRe[t] = this.#sign[t]! * (re[p]! * re[a]! - im[p]! * im[a]!);
        sumIm += slopeIm[t] = this.#sign[t]! * (re[p]! * im[a]! + im[p]! * re[a]!);
      }
      const power = (this.powers[n] = sumRe * sumRe + sumIm * sumIm);
      if (!this.#isPower) {
        this.#backgroundSlopes.re[n] = 1;
        this.residuals.re[n] = this.#values.re[n]! - sumRe;
        this.residuals.im[n] = this.#values.im[n]! - sumIm;
        continue;
      }
      // An amplitude feels only what lies along the field, so slopes are turned to make that real.
      const size = Math.sqrt(power) + Number.MIN_VALUE;
      const cos = (this.#backgroundSlopes.re[n] = sumRe / size);
      const sin = (this.#backgroundSlopes.im[n] = -sumIm / size);
      for (let t = first; t < end; t++) {
        const turnedRe = slopeRe[t]! * cos - slopeIm[t]! * sin;
        slopeIm[t] = slopeRe[t]! * sin + slopeIm[t]! * cos;
        slopeRe[t] = turnedRe;
      }
      this.residuals.re[n] = this.#values.re[n]! - size;
    }
  }

  /** Writes Jᴴ·W·(J·step), or Jᴴ·W·residuals without a step, for the slopes J and the weights W. */
  backProject(weights: Float64Array, result: ComplexVector, step?: ComplexVector): void {
    const [firstTerm, phaseCell, attenuationCell] = [
      this.#firstTerm,
      this.#phaseCell,
      this.#attenuationCell,
    ];
    const { re: slopeRe, im: slopeIm } = this.#termSlopes;
    const [re, im] = [result.re.fill(0), result.im.fill(0)];
    for (let n = 0; n < this.count; n++) {
      const first = firstTerm[n]!;
      const end = firstTerm[n + 1]!;
      const b = this.#backgroundCell[n]!;
      const cos = this.#backgroundSlopes.re[n]!;
      const sin = this.#backgroundSlopes.im[n]!;
      let changeRe = step ? cos * step.re[b]! - sin * step.im[b]! : this.residuals.re[n]!;
      let changeIm = step ? cos * step.im[b]! + sin * step.re[b]! : this.residuals.im[n]!;
      for (let t = first; step && t < end; t++) {
        const stepRe = step.re[phaseCell[t]!]! + step.re[attenuationCell[t]!]!;
        const stepIm = step.im[phaseCell[t]!]! + step.im[attenuationCell[t]!]!;
        changeRe += slopeRe[t]! * stepRe - slopeIm[t]! * stepIm;
        changeIm += slopeRe[t]! * stepIm + slopeIm[t]! * stepRe;
      }
      changeRe *= weights[n]!;
      changeIm *= this.#isPower ? 0 : weights[n]!;
      re[b]! += cos * changeRe + sin * changeIm;
      im[b]! += cos * changeIm - sin * changeRe;
      for (let t = first; t < end; t++) {
        const backRe = slopeRe[t]! * changeRe + slopeIm[t]! * changeIm;
        const backIm = slopeRe[t]! * changeIm - slopeIm[t]! * changeRe;
        re[phaseCell[t]!]! += backRe;
        im[phaseCell[t]!]! += backIm;
        re[attenuationCell[t]!]! += backRe;
        im[attenuationCell[t]!]! += backIm;
      }
    }
  }

  /** The diagonal of Jᴴ·W·J, for the real and the imaginary part of each cell. */
  information(weights: Float64Array): ComplexVector {
    const { re, im } = zeroVector(this.cells);
    const crossed = this.#isPower ? 0 : 1;
    for (let n = 0; n < this.count; n++) {
      const weight = weights[n]!;
      re[this.#backgroundCell[n]!]! += weight;
      im[this.#backgroundCell[n]!]! += weight;
      for (let t = this.#firstTerm[n]!; t < this.#firstTerm[n + 1]!; t++) {
        const along = weight * this.#termSlopes.re[t]! ** 2;
        const across = weight * this.#termSlopes.im[t]! ** 2;
        re[this.#phaseCell[t]!]! += along + crossed * across;
        im[this.#phaseCell[t]!]! += across + crossed * along;
        re[this.#attenuationCell[t]!]! += along + crossed * across;
        im[this.#attenuationCell[t]!]! += across + crossed * along;
      }
    }
    return { re, im };
  }

  /** How many of these readings each cell is in. */
  countByCell(isCounted: (reading: number) => boolean): Int32Array {
    const counts = new Int32Array(this.cells);
    for (let n = 0; n < this.count; n++) {
      if (!isCounted(n)) continue;
      for (let t = this.#firstTerm[n]!; t < this.#firstTerm[n + 1]!; t++) {
        counts[this.#phaseCell[t]!]!++;
        counts[this.#attenuationCell[t]!]!++;
      }
    }
    return counts;
  }

  /** A beam's background at these errors. */
  backgroundOf(beam: number, errors: ComplexVector): Complex {
    const at = this.backgroundStart + beam;
    return [this.#nominal.re[at]! + errors.re[at]!, this.#nominal.im[at]! + errors.im[at]!];
  }

  #fieldsOf(errors: ComplexVector): ComplexVector {
    const fields = zeroVector(this.cells);
    const { re, im } = this.#nominal;
    for (let at = 0; at < this.backgroundStart; at++) {
      const size = Math.exp(errors.re[at]!);
      const cos = size * Math.cos(errors.im[at]!);
      const sin = size * Math.sin(errors.im[at]!);
      fields.re[at] = re[at]! * cos - im[at]! * sin;
      fields.im[at] = re[at]! * sin + im[at]! * cos;
    }
    for (let at = this.backgroundStart; at < this.cells; at++) {
      put(fields, at, this.backgroundOf(at - this.backgroundStart, errors));
    }
    return fields;
  }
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
