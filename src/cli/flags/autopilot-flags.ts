import { DEFAULT_BAUD } from "../../../hal/line/line.js";
import { readKey } from "../../control/rpc/key.js";
import { allowedAutopilot, type MavlinkOptions } from "../../control/service/mavlink.js";
import { atPlace, InputError } from "../../input/input-error.js";

export interface AutopilotFlags {
  readonly mavlink?: string;
  readonly groundAltitudeM?: number;
  readonly mavlinkSystem?: number;
  readonly mavlinkKeyFile?: string;
  readonly mavlinkBaud?: number;
}

export async function readAutopilotFlags(
  flags: AutopilotFlags,
  commandsKey: Uint8Array | undefined,
): Promise<MavlinkOptions | undefined> {
  const { mavlink, groundAltitudeM, mavlinkSystem, mavlinkKeyFile, mavlinkBaud } = flags;
  if (mavlink === undefined) {
    if ((groundAltitudeM ?? mavlinkSystem ?? mavlinkKeyFile ?? mavlinkBaud) === undefined) return;
    throw new InputError(
      "there is a setting for an autopilot, but no autopilot; give --mavlink too",
    );
  }
  const own = mavlinkKeyFile === undefined ? undefined : await readKey(mavlinkKeyFile);
  return {
    ...atPlace("--mavlink", () => allowedAutopilot(mavlink, { own, ofCommands: commandsKey })),
    baud: mavlinkBaud ?? DEFAULT_BAUD,
    system: mavlinkSystem,
    groundAltitudeM: groundAltitudeM ?? 0,
  };
}
