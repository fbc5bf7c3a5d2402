import { ArrayError } from "../../../hal/array-error.js";
import { mutedError, numbersPerReading, type Receiver } from "../../../hal/receivers/receiver.js";
import { CalibrationError } from "../../calibration/readings.js";
import { clamp } from "../../numerics/clamp.js";
import type { Hardware } from "../../rig/hardware.js";
import type { ArrayReconciler } from "../array/reconciler.js";

/** About the longest that a new table or a heartbeat waits for readings. A mute never does. */
const TURN_MS = 100;
const MOST_PER_TURN = 200;

export const NO_RECEIVER = "the array has no receiver of its own";

/**
 * The array's own receiver, read in short turns between the reconciler's other work. It fails once
 * the array is to be muted, has restarted or has been connected anew, and if `beforeTurn` throws.
 */
export function borrowedReceiver(
  reconciler: ArrayReconciler,
  hardware: Hardware,
  beforeTurn?: () => void,
): Receiver {
  const { receiver } = hardware.array;
  if (!receiver) {
    throw new CalibrationError(
      `${NO_RECEIVER}; use "ringbeam calibrate --probe", and then setCalibration`,
    );
  }
  const { name, reads, maxElements } = receiver;
  const bootId = reconciler.health?.bootId;
  return {
    name,
    reads,
    maxElements,
    get readingMs() {
      return receiver.readingMs;
    },
    async read(beamIndex, settings, stop) {
      const readings = new Float64Array(settings.length * numbersPerReading(reads));
      for (let next = 0; next < settings.length;) {
        const count = clamp(Math.floor(TURN_MS / receiver.readingMs), 1, MOST_PER_TURN);
        const taken = await reconciler.borrow(async (connected, isMuted) => {
          if (isMuted) throw mutedError(name);
          if (connected !== hardware || reconciler.health?.bootId !== bootId) {
            throw new ArrayError("rebooted", `${name}: the array restarted or was lost meanwhile`);
          }
          beforeTurn?.();
          return receiver.read(beamIndex, settings.slice(next, next + count), stop);
        });
        readings.set(taken, next * numbersPerReading(reads));
        next += count;
      }
      return readings;
    },
  };
}
