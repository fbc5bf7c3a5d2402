import { decibels } from "../numerics/decibels.js";
import type { Beam } from "../pattern/beam-figures.js";
import { lobeWidth, type Aperture, type Span } from "../pattern/span.js";

/** With this many, no lobe's top is missed by 0.1 dB. */
const POINTS_PER_LOBE = 16;

interface Highest {
  /** Against that beam's in-cell peak. */
  readonly levelDb: number;
  readonly beamIndex: number;
}

/** The highest of a table's beams in each direction, sampled once so that each look costs little. */
export class BeamEnvelope {
  readonly #step: number;
  /** At even steps of u from −1 to 1. */
  readonly #levels: Float64Array;
  readonly #beamIndices: Uint8Array;

  constructor(
    private readonly beams: readonly Beam[],
    aperture: Aperture,
  ) {
    const steps = Math.ceil((2 * POINTS_PER_LOBE) / lobeWidth(aperture));
    this.#step = 2 / steps;
    const u = new Float64Array(steps + 1).map((_, index) => index * this.#step - 1);
    [this.#levels, this.#beamIndices] = this.#sample(u);
  }

  /** The span's two ends are sampled anew, since a beam's skirt is steep. */
  highestIn({ low, high }: Span): Highest {
    const [ends, endBeams] = this.#sample(Float64Array.of(low, high));
    const end = ends[0]! > ends[1]! ? 0 : 1;
    let [level, beamIndex] = [ends[end]!, endBeams[end]!];
    const first = Math.max(0, Math.ceil((low + 1) / this.#step));
    const last = Math.min(this.#levels.length - 1, Math.floor((high + 1) / this.#step));
    for (let index = first; index <= last; index++) {
      if (this.#levels[index]! <= level) continue;
      level = this.#levels[index]!;
      beamIndex = this.#beamIndices[index]!;
    }
    return { levelDb: decibels(level), beamIndex };
  }

  #sample(u: Float64Array): [Float64Array, Uint8Array] {
    const [levels, beamIndices] = [new Float64Array(u.length), new Uint8Array(u.length)];
    this.beams.forEach(({ power, peak }, beamIndex) => {
      const powers = power(u);
      for (let index = 0; index < u.length; index++) {
        if (powers[index]! / peak <= levels[index]!) continue;
        levels[index] = powers[index]! / peak;
        beamIndices[index] = beamIndex;
      }
    });
    return [levels, beamIndices];
  }
}
