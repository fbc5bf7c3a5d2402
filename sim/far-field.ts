import type { ElementError } from "../hal/states.js";
import type { SimulatedDevice } from "./device.js";

/** The aerial side of a simulated array. */
export interface Antenna {
  /** In wavelengths. */
  readonly spacing: number;
  readonly errors: readonly ElementError[];
}

/**
 * The power that one beam radiates towards each u, the cosine of the angle from nadir.
 * It shares no arithmetic with the synthesizer, so that a mistake there shows here.
 */
export function radiatedPower(
  device: SimulatedDevice,
  antenna: Antenna,
  beamIndex: number,
  u: Float64Array,
): Float64Array {
  const sources = device.drives(beamIndex).map((drive) => ({
    volts: drive ? 10 ** (drive.gainDb / 20) : 0,
    turns: drive ? drive.advanceDeg / 360 : 0,
  }));
  for (const error of antenna.errors) {
    const source = sources[error.element - 1];
    if (!source || (error.beam !== undefined && error.beam !== beamIndex + 1)) continue;
    source.volts *= error.dead ? 0 : 10 ** (error.gainDb / 20);
    source.turns += error.phaseDeg / 360;
  }
  const inPhase = Float64Array.from(sources, (s) => s.volts * Math.cos(2 * Math.PI * s.turns));
  const quadrature = Float64Array.from(sources, (s) => s.volts * Math.sin(2 * Math.PI * s.turns));

  return u.map((cosine) => {
    // Each element is one spacing higher than the last, so its wave arrives that much later.
    const lagRad = 2 * Math.PI * antenna.spacing * cosine;
    const [stepCos, stepSin] = [Math.cos(lagRad), Math.sin(lagRad)];
    let [lagCos, lagSin, sumI, sumQ] = [1, 0, 0, 0];
    for (let n = 0; n < inPhase.length; n++) {
      sumI += inPhase[n]! * lagCos + quadrature[n]! * lagSin;
      sumQ += quadrature[n]! * lagCos - inPhase[n]! * lagSin;
      const nextCos = lagCos * stepCos - lagSin * stepSin;
      lagSin = lagSin * stepCos + lagCos * stepSin;
      lagCos = nextCos;
    }
    return sumI * sumI + sumQ * sumQ;
  });
}
