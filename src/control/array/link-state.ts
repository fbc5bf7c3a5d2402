import type { Hardware } from "../../rig/hardware.js";

/** How things stand between the controller and its array. */
export type LinkState =
  /** `reason` is null before the first attempt. */
  | { readonly name: "down" | "connecting"; readonly reason: string | null }
  /** Connected, but the array is not known to hold the wanted table and muting. */
  | { readonly name: "restoring"; readonly hardware: Hardware }
  | { readonly name: "ready"; readonly hardware: Hardware }
  | { readonly name: "stopped" };

export type LinkInput =
  | { readonly name: "attempt" }
  | { readonly name: "connected"; readonly hardware: Hardware }
  /** A restart, a flipped bit, or a change that failed part of the way. */
  | { readonly name: "inDoubt" }
  | { readonly name: "confirmed" }
  /** A timeout, a pulled cable or a refusal. */
  | { readonly name: "failed"; readonly reason: string }
  | { readonly name: "stop" };

export const hardwareOf = (state: LinkState): Hardware | undefined =>
  "hardware" in state ? state.hardware : undefined;

/** Does no I/O. An input that makes no sense in a state leaves it as it is. */
export function nextLinkState(state: LinkState, input: LinkInput): LinkState {
  if (state.name === "stopped") return state;
  switch (input.name) {
    case "attempt":
      return state.name === "down" ? { name: "connecting", reason: state.reason } : state;
    case "connected":
      return state.name === "connecting" ? { name: "restoring", hardware: input.hardware } : state;
    case "inDoubt":
      return state.name === "ready" ? { ...state, name: "restoring" } : state;
    case "confirmed":
      return state.name === "restoring" ? { ...state, name: "ready" } : state;
    case "failed":
      return { name: "down", reason: input.reason };
    case "stop":
      return { name: "stopped" };
  }
}
