import { systemClock as clock } from "../../../hal/clock.js";
import { DEFAULT_BAUD, wireTimeMs, type Line } from "../../../hal/line/line.js";
import type { ControllerSettings } from "../../control/controller.js";
import { readKey } from "../../control/rpc/key.js";
import { serve } from "../../control/service/serve.js";
import { driverOf } from "../../drivers/drivers.js";
import { InputError } from "../../input/input-error.js";
import { checkPorts, connectHardware, openLines } from "../../rig/hardware.js";
import { Simulation } from "../../rig/simulation.js";
import { readArrayFile, readErrors } from "../inputs.js";
import { interrupted, print } from "../output.js";

interface Flags extends ControllerSettings {
  readonly port?: readonly string[];
  readonly sim?: boolean;
  readonly baud?: number;
  readonly array?: string;
  readonly errors?: string;
  readonly listen: readonly string[];
  readonly listenBaud?: number;
  readonly state: string;
  readonly keyFile?: string;
}

/** A few frames, of which only a whole one feeds the watchdog. */
const WATCHDOG_BYTES = 800;

export async function run(flags: Flags): Promise<void> {
  const { port, baud = DEFAULT_BAUD, listenBaud = DEFAULT_BAUD } = flags;
  if (!port && !flags.sim) throw new InputError("there is no array; give --port, or --sim");
  const file = await readArrayFile(flags.array);
  const assumedArray = file.spec;
  if (port) checkPorts(assumedArray, port);
  const { watchdog, hardware } = driverOf(assumedArray);
  if (flags.muteAfterS !== undefined && !watchdog) {
    throw new InputError(`--mute-after-s: ${hardware} cannot mute themselves; leave it out`);
  }
  const leastWatchdogMs = wireTimeMs(WATCHDOG_BYTES, baud);
  if (1000 * (flags.muteAfterS ?? Infinity) < leastWatchdogMs) {
    const leastS = Math.ceil(leastWatchdogMs / 1000);
    throw new InputError(`--mute-after-s: too short for ${baud} baud; give at least ${leastS}`);
  }
  const errors = await readErrors(flags.errors, assumedArray);
  const faults = { baud: flags.baud };
  const simulation = port ? undefined : new Simulation(assumedArray, { clock, errors, faults });
  const open = async (): Promise<Line[]> => simulation?.plugIn() ?? openLines(port!, baud);

  const stopping = interrupted();
  const serving = await serve({
    ...flags,
    assumedArray,
    listenBaud,
    key: flags.keyFile === undefined ? undefined : await readKey(flags.keyFile),
    connect: async () => connectHardware(file, await open(), { baud, clock }),
  });
  // Output that cannot be written is no reason to leave the array.
  process.stdout.removeAllListeners("error").on("error", () => {});
  print(`ready: listening on ${serving.addresses.join(", ")}`);
  await stopping;
  await serving.stop();
  // A greeting to a silent line may still be waiting. Saved state is whole at every moment.
  process.exit(0);
}
