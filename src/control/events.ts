const LEVELS = {
  linkUp: "info",
  linkDown: "error",
  arrayRestarted: "warn",
  tableDrifted: "warn",
  changed: "info",
  muted: "warn",
  unmuted: "info",
  tracked: "info",
  resynthesized: "warn",
  cannotFollow: "error",
  requirementUnmet: "error",
  tiltWarning: "warn",
  tiltMuted: "error",
  tiltCleared: "info",
  platformStale: "warn",
  stateDamaged: "error",
  stateNotSaved: "error",
  fault: "error",
} as const;

export type EventName = keyof typeof LEVELS;

export interface ControllerEvent {
  readonly name: EventName;
  readonly level: "info" | "warn" | "error";
  readonly message: string;
  readonly uptimeS: number;
}

export type Raise = (name: EventName, message: string) => void;

export const EVENT_NAMES = Object.keys(LEVELS) as EventName[];

export function makeEvent(name: EventName, message: string, uptimeS: number): ControllerEvent {
  return { name, level: LEVELS[name], message, uptimeS };
}
