import { liveSources, phasorOf, type Antenna } from "./antenna.js";
import type { SimulatedDevice } from "./device.js";

/**
 * The power that one beam radiates now, as a function of u, the cosine of the angle from nadir.
 * It shares no arithmetic with the synthesizer, so that a mistake there shows here.
 */
export function radiatedPower(
  device: SimulatedDevice,
  antenna: Antenna,
  beamIndex: number,
): (u: Float64Array) => Float64Array {
  const phasors = liveSources(device, [beamIndex]).map((source) => phasorOf(source, antenna));
  const inPhase = Float64Array.from(phasors, ([i]) => i);
  const quadrature = Float64Array.from(phasors, ([, q]) => q);

  const powerAt = (cosine: number): number => {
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
  };
  return (u) => u.map(powerAt);
}
