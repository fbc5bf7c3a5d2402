import { loadTable } from "../../../hal/table-loading.js";
import { VirtualClock } from "../../../sim/virtual-clock.js";
import { parseArrayFile } from "../../../src/array/array-file.js";
import { connectHardware } from "../../../src/rig/hardware.js";
import { Simulation } from "../../../src/rig/simulation.js";

export const SILENT = { noiseDb: -300, leakageDb: -300 };
export const one = (element, phaseCode = 0, attenuationCode = 0) => [
  { element, phaseCode, attenuationCode },
];

/** Eight simulated elements with a table on the air, connected on a virtual clock. */
export async function bench({ array: keys = {}, ...options } = {}) {
  const clock = new VirtualClock();
  const file = parseArrayFile({ elements: 8, beams: 2, ...keys });
  const simulation = new Simulation(file.spec, { clock, receiver: SILENT, ...options });
  const link = { baud: 115_200, clock };
  const { array } = await clock.run(connectHardware(file, simulation.plugIn(), link));
  const codes = { phase: [1, 2, 3, 4, 5, 6, 7, 8], attenuation: [8, 7, 6, 5, 4, 3, 2, 1] };
  await clock.run(loadTable(array, [codes, codes]));
  return { clock, simulation, array, table: [codes, codes] };
}

/** Each I and Q against the first, in dB and degrees, which takes the receiver's gain out. */
export function againstFirst(readings) {
  const [i0, q0] = readings;
  return Array.from({ length: readings.length / 2 - 1 }, (_, k) => {
    const [i, q] = readings.subarray(2 * k + 2);
    return [
      20 * Math.log10(Math.hypot(i, q) / Math.hypot(i0, q0)),
      (Math.atan2(q * i0 - i * q0, i * i0 + q * q0) * 180) / Math.PI,
    ].map((value) => Math.round(value * 10) / 10 + 0);
  });
}
