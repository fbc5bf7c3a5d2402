import { sleep, type Clock } from "../../hal/clock.js";

/** The longest that the event loop is kept waiting, beyond one step of the work. */
const SLICE_MS = 5;

/** Runs long work step by step, so that a mute or Ctrl-C is heard meanwhile. */
export async function inSlices<T>(
  steps: Generator<void, T>,
  clock: Clock,
  stop?: AbortSignal,
): Promise<T> {
  for (let sinceMs = clock.nowMs(); ;) {
    stop?.throwIfAborted();
    const step = steps.next();
    if (step.done) return step.value;
    if (clock.nowMs() - sinceMs < SLICE_MS) continue;
    await sleep(clock, 0);
    sinceMs = clock.nowMs();
  }
}
