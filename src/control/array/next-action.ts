/** What the array should be doing. */
export interface Wanted {
  readonly digest: string;
  readonly muted: boolean;
  /** Whether the array has a watchdog, whose time it must be told. */
  readonly hasWatchdog: boolean;
}

/** What the array has confirmed on this connection. Undefined means not known. */
export interface Seen {
  readonly digest: string | undefined;
  readonly muted: boolean | undefined;
  readonly watchdogSet: boolean;
}

export const NOTHING_SEEN: Seen = { digest: undefined, muted: undefined, watchdogSet: false };

export type Action = "mute" | "setWatchdog" | "readHealth" | "loadTable" | "unmute" | "none";

/**
 * The next step from what was seen towards what is wanted. The order of the rules is the policy:
 * muting comes before everything, and unmuting only once the table is known to be right.
 */
export function nextAction(wanted: Wanted, seen: Seen): Action {
  if (wanted.muted && seen.muted !== true) return "mute";
  if (wanted.hasWatchdog && !seen.watchdogSet) return "setWatchdog";
  if (seen.digest === undefined) return "readHealth";
  if (seen.digest !== wanted.digest) return "loadTable";
  if (!wanted.muted && seen.muted !== false) return "unmute";
  return "none";
}
