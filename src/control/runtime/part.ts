import type { PeriodicTask } from "./scheduler.js";

/** What a part of the controller may give it: work to do on time, and faults to show. */
export interface Part {
  readonly tasks?: readonly PeriodicTask[];
  /** What keeps the part from its job now, each with its cause. Read at every `status`. */
  readonly problems?: readonly (string | null)[];
}

/** The period of a task that has no reason for another. */
export const PERIOD_MS = 1000;
