import { MESSAGES, type OutgoingMessage, type Fields } from "../../../protocol/mavlink/messages.js";

/** MAV_COMP_ID_USER1, the first that MAVLink leaves to private payloads. */
export const OWN_COMPONENT = 25;

const NO_AUTOPILOT = 8;
/** Antenna tracker, ground station, onboard computer, gimbal, ADS-B receiver and camera. */
const NON_VEHICLE_TYPES = new Set([5, 6, 18, 26, 27, 30]);
/** Booting, and calibrating its sensors. */
const STARTING_STATUSES = new Set([1, 2]);
const SET_MESSAGE_INTERVAL = 511;

export const isFromAutopilot = ({ autopilot, type }: Fields<"HEARTBEAT">): boolean =>
  autopilot !== NO_AUTOPILOT && !NON_VEHICLE_TYPES.has(type);

export const isStartingUp = ({ systemStatus }: Fields<"HEARTBEAT">): boolean =>
  STARTING_STATUSES.has(systemStatus);

/** An active onboard computer. A ground station's heartbeat would hold off the failsafe. */
export const OWN_HEARTBEAT: OutgoingMessage = {
  name: "HEARTBEAT",
  type: 18,
  autopilot: NO_AUTOPILOT,
  systemStatus: 4,
  mavlinkVersion: 3,
};

/** `group` is the MAV_DATA_STREAM that holds the message, for autopilots that predate intervals. */
const STREAMS = [
  { name: "ATTITUDE", rateHz: 10, group: 10 },
  { name: "GLOBAL_POSITION_INT", rateHz: 5, group: 6 },
  { name: "GPS_RAW_INT", rateHz: 1, group: 2 },
] as const;

export function streamRequests(targetSystem: number, targetComponent: number): OutgoingMessage[] {
  const target = { targetSystem, targetComponent };
  return STREAMS.flatMap(({ name, rateHz, group }): OutgoingMessage[] => [
    { name: "REQUEST_DATA_STREAM", ...target, stream: group, rateHz, start: 1 },
    {
      name: "COMMAND_LONG",
      ...target,
      command: SET_MESSAGE_INTERVAL,
      param1: MESSAGES[name].id,
      param2: 1e6 / rateHz,
    },
  ]);
}
