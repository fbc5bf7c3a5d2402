import { systemClock as clock } from "../../../hal/clock.js";
import type { ArraySpec } from "../../array/array-file.js";
import { InputError } from "../../input/input-error.js";
import type { Hardware } from "../../rig/hardware.js";
import { commandsOf } from "../commands/handlers.js";
import { Controller, type ControllerSettings } from "../controller.js";
import { SynthesisThread } from "../planning/synthesis-thread.js";
import { isLocal, parseAddress, type Address } from "../rpc/address.js";
import { Clients } from "../rpc/clients.js";
import { listen, type Listener } from "../rpc/listen.js";
import { openLog } from "../runtime/log.js";
import { openFolder } from "../state/folder.js";

export interface ServeOptions extends ControllerSettings {
  readonly listen: readonly string[];
  readonly listenBaud: number;
  readonly state: string;
  readonly key: Uint8Array | undefined;
  readonly connect: () => Promise<Hardware>;
  readonly assumedArray: ArraySpec;
}

export interface Serving {
  readonly addresses: readonly string[];
  stop(): Promise<void>;
}

/** Previews come in bursts, and between them their thread is not worth its memory. */
const PREVIEW_IDLE_MS = 30_000;

function allowedAddress(text: string, key: Uint8Array | undefined): Address {
  const address = parseAddress(text);
  if (key || isLocal(address)) return address;
  throw new InputError(
    `${text}: other machines could command the array; give --key-file, or listen on 127.0.0.1`,
  );
}

/** Runs a controller on this machine's clock, disk and sockets. */
export async function serve(options: ServeOptions): Promise<Serving> {
  const { key, listenBaud: baud } = options;
  const addresses = options.listen.map((text) => allowedAddress(text, key));
  const folder = await openFolder(options.state);
  const log = openLog();
  const thread = new SynthesisThread(clock);
  const previewThread = new SynthesisThread(clock, PREVIEW_IDLE_MS);
  const controller = new Controller({
    ...options,
    clock,
    folder,
    synthesize: thread.synthesize,
    synthesizePreview: previewThread.synthesize,
  });
  controller.add(folder, thread);
  const clients = new Clients({ commands: commandsOf(controller), clock, key, log });
  clients.follow(controller.news);
  controller.news.on("event", ({ level, name, message }) => log[level]({ event: name }, message));

  const listeners: Listener[] = [];
  const stop = async (): Promise<void> => {
    for (const listener of listeners) listener.close();
    await Promise.all([clients.close(), controller.stop(), thread.stop(), previewThread.stop()]);
    folder.unlock();
  };
  try {
    await controller.load();
    for (const address of addresses)
      listeners.push(await listen(address, { clients, clock, log, baud }));
  } catch (error) {
    await stop();
    throw error;
  }
  // Only now, so that a start that fails has not touched the array.
  controller.start();
  thread.start();
  return { addresses: listeners.map(({ name }) => name), stop };
}
