import { withDeadline, type Clock } from "../clock.js";
import { VITAL, type BridgeReconciler } from "./bridge-reconciler.js";
import { allOrThrow, reworded, throwAll } from "./faults.js";

/**
 * A bridge that has sent its mutes waits this long at most for the others before it verifies, since
 * they share the host and perhaps a USB hub.
 */
const WAIT_FOR_OTHERS_MS = 50;

/**
 * Tells every chip to mute, and only then verifies. It needs no takeover, and a bridge or chip that
 * has failed does not keep the others from being muted.
 */
export async function muteAll(
  bridges: readonly BridgeReconciler[],
  clock: Clock,
  isMuted: () => boolean,
): Promise<void> {
  let untold = bridges.length;
  let onAllTold!: () => void;
  const allTold = new Promise<void>((resolve) => (onAllTold = resolve));
  const waitForOthers = (): Promise<void> => {
    if (--untold === 0) onAllTold();
    return withDeadline(clock, WAIT_FOR_OTHERS_MS, allTold, () => new Error()).catch(() => {});
  };

  let silenced = 0;
  const mute = async (bridge: BridgeReconciler): Promise<void> => {
    await bridge.disableAll(waitForOthers);
    const faults = await bridge.approach((chip) => chip.running(isMuted()), VITAL);
    silenced += bridge.chips.filter((chip) => chip.answers && chip.silent).length;
    throwAll(faults);
  };
  try {
    await allOrThrow(bridges.map(mute));
  } catch (error) {
    const chips = bridges.reduce((count, bridge) => count + bridge.chips.length, 0);
    throw reworded(
      error,
      (message) => `${message}. Chips known to be muted: ${silenced} of ${chips}`,
    );
  }
}
