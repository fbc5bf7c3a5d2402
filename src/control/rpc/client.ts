import { ArrayError } from "../../../hal/array-error.js";
import { systemClock, type Clock } from "../../../hal/clock.js";
import { DEFAULT_BAUD, type Line } from "../../../hal/line/line.js";
import { openLine } from "../../../hal/line/open-line.js";
import { openSocketLine } from "../../../hal/line/socket-line.js";
import { RpcLink, type Patience } from "../../../hal/rpc-link.js";
import { FramedCodec, PlainCodec } from "../../../protocol/codec.js";
import { ANSWER_LIMITS, signingMethods } from "../../../protocol/controller-methods.js";
import { ID_COUNT, type Notification } from "../../../protocol/message.js";
import type { Params, Result } from "../../../protocol/method.js";
import { sign } from "../../../protocol/signing.js";
import { encodeValue } from "../../../protocol/value.js";
import { controllerMethods, type ControllerMethods } from "../commands/methods.js";
import type { ControllerEvent } from "../runtime/events.js";
import type { Status } from "../status.js";
import { parseAddress } from "./address.js";
import type { Framing } from "./connection.js";
import { partBytesFor, sendingInParts } from "./send-calibration.js";

export interface ClientOptions {
  /** Signs every command. */
  readonly key?: Uint8Array | undefined;
  /** For a `serial:` address. */
  readonly baud?: number | undefined;
  /** For each answer; two minutes if left out, since a change may wait behind others. */
  readonly timeoutMs?: number | undefined;
  /** These two are called after `subscribe`. */
  readonly onTelemetry?: (status: Status) => void;
  readonly onEvent?: (event: ControllerEvent) => void;
  /** Called after each part of a long calibration. */
  readonly onUpload?: (sentBytes: number, totalBytes: number) => void;
}

/** `setCalibration` calls these two itself. */
const UPLOAD_METHODS = ["stageCalibration", "commitCalibration"] as const;
type ClientMethod = Exclude<keyof ControllerMethods, (typeof UPLOAD_METHODS)[number]>;

/** Each of the controller's methods. One that it refuses fails with an RpcError. */
export type ControllerClient = {
  readonly [Name in ClientMethod]: (
    ...params: Params<ControllerMethods[Name]>
  ) => Promise<Result<ControllerMethods[Name]>>;
} & {
  /** Resolves, with the reason, when either end closes the connection. */
  readonly closed: Promise<string>;
  close(): Promise<void>;
};

const DEFAULT_TIMEOUT_MS = 120_000;
const GREETING_TIMEOUT_MS = 5000;
const SERIAL_RETRY_STEP_MS = 100;
const TYPICAL_REPLY_BYTES = 1024;

function patienceFor(framing: Framing, timeoutMs: number): Patience {
  if (framing === "plain") return { attempts: 1, stepMs: timeoutMs, replyBytes: 0 };
  // The waits grow by one step each, so n of them take n² / 2 steps.
  const attempts = Math.ceil(Math.sqrt((2 * timeoutMs) / SERIAL_RETRY_STEP_MS));
  return { attempts, stepMs: SERIAL_RETRY_STEP_MS, replyBytes: TYPICAL_REPLY_BYTES };
}

function explain(error: unknown): never {
  if (!(error instanceof ArrayError)) throw error;
  const remedy = 'the command may or may not have run: ask for "status"';
  throw new Error(`${error.message}; ${remedy}`, { cause: error });
}

export async function openClient(
  line: Line,
  framing: Framing,
  options: ClientOptions & { readonly clock: Clock; readonly firstId: number },
): Promise<ControllerClient> {
  const { key, baud = DEFAULT_BAUD, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  const framed = framing === "framed";
  const onNotification = ({ method, params: [news] }: Notification): void => {
    if (method === "telemetry") options.onTelemetry?.(news as Status);
    if (method === "event") options.onEvent?.(news as ControllerEvent);
  };
  let onClose!: (reason: string) => void;
  const closed = new Promise<string>((resolve) => (onClose = resolve));
  const codec = new (framed ? FramedCodec : PlainCodec)(ANSWER_LIMITS);
  const link = new RpcLink(line, codec, {
    ...options,
    baud: framed ? baud : Infinity,
    onNotification,
    onClose,
  });
  // A retry could overtake a later command, so a serial line carries one at a time.
  link.window = framed ? 1 : Infinity;

  const greeting = patienceFor(framing, Math.min(timeoutMs, GREETING_TIMEOUT_MS));
  const challenge = await link.call("challenge", [], greeting).then(
    (reply) => signingMethods.challenge.result.parse(reply),
    async (error: Error) => {
      await line.close();
      throw new Error(`${error.message}; check that a controller listens there`, { cause: error });
    },
  );

  let counter = 0;
  const call = async (method: string, params: readonly unknown[]): Promise<unknown> => {
    if (framed && method === "mute") link.abandon(new ArrayError("timeout", "mute went ahead"));
    const patience = patienceFor(framing, timeoutMs);
    if (!key) return link.call(method, params, patience).catch(explain);
    const command = encodeValue([method, params]);
    const signature = sign(key, { challenge, counter: ++counter, command });
    return link.call("signed", [counter, command, signature], patience).catch(explain);
  };
  const partBytes = partBytesFor(framed ? baud : Infinity);
  const send = sendingInParts(call, { partBytes, onUpload: options.onUpload });
  const methods = Object.keys(controllerMethods)
    .filter((method) => !UPLOAD_METHODS.some((name) => name === method))
    .map((method) => [method, (...params: unknown[]) => send(method, params)]);
  return { ...Object.fromEntries(methods), closed, close: () => line.close() } as ControllerClient;
}

/** Connects to `ringbeam serve` at `host:port`, a socket's path, or `serial:DEVICE`. */
export async function connectController(
  address: string,
  options: ClientOptions = {},
): Promise<ControllerClient> {
  const place = parseAddress(address);
  const all = { ...options, clock: systemClock, firstId: Math.floor(Math.random() * ID_COUNT) };
  return "serial" in place
    ? openClient(await openLine(place.serial, options.baud ?? DEFAULT_BAUD), "framed", all)
    : openClient(await openSocketLine(place, address), "plain", all);
}
