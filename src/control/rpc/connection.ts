import type { Clock } from "../../../hal/clock.js";
import type { Line } from "../../../hal/line/line.js";
import { MalformedError } from "../../../protocol/bounds.js";
import { FramedCodec, PlainCodec, type Codec } from "../../../protocol/codec.js";
import { COMMAND_LIMITS } from "../../../protocol/controller-methods.js";
import type { Message, Reply, Request, Unreadable } from "../../../protocol/message.js";
import { invoke, type Handlers } from "../../../protocol/method.js";
import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import { InputError } from "../../input/input-error.js";
import { validate } from "../../input/validate.js";
import { controllerMethods, type Commands, type ControllerMethods } from "../commands/methods.js";
import type { Log } from "../runtime/log.js";
import { Gate } from "./gate.js";
import { Repeats } from "./repeats.js";

export interface Service {
  readonly commands: Commands;
  readonly clock: Clock;
  readonly key: Uint8Array | undefined;
  readonly log: Log;
}

export type Framing = "plain" | "framed";

const MAX_UNANSWERED = 256;
/** Telemetry is soon outdated, so it waits behind nothing. Events may wait behind this much. */
const MAX_BACKLOG_BYTES = { telemetry: 0, event: 64 * 1024 };
/** Closing on unread input resets the connection, which could discard the last reply. */
const LINGER_MS = 500;

/** One client's requests and notifications. */
export class Connection {
  /** When it last had a command let through. */
  lastCommandMs = -Infinity;
  readonly #codec: Codec;
  readonly #gate: Gate;
  readonly #repeats: Repeats | undefined;
  #subscribed = false;
  #unanswered = 0;
  #closing = false;
  #ended = false;
  #closed = false;

  constructor(
    readonly line: Line,
    framing: Framing,
    private readonly service: Service,
  ) {
    const framed = framing === "framed";
    this.#codec = new (framed ? FramedCodec : PlainCodec)(COMMAND_LIMITS);
    this.#repeats = framed ? new Repeats(service.clock) : undefined;
    const subscription = (subscribed: boolean) => (): null => {
      this.#subscribed = subscribed;
      return null;
    };
    const handlers: Handlers<ControllerMethods> = {
      ...service.commands,
      subscribe: subscription(true),
      unsubscribe: subscription(false),
    };
    this.#gate = new Gate(service.key, (call) => {
      this.lastCommandMs = service.clock.nowMs();
      // Mute has room of its own, which other requests cannot take.
      if (this.#unanswered > MAX_UNANSWERED * (call.method === "mute" ? 2 : 1)) {
        const cause = `${MAX_UNANSWERED} requests are unanswered; wait for them`;
        throw new RpcError(ErrorCode.busy, cause);
      }
      return invoke(controllerMethods, handlers, call, validate);
    });
  }

  get isIdle(): boolean {
    return !this.#subscribed && this.#unanswered === 0;
  }

  /** Calls back with the count of bytes of a last message that never ended. */
  serve(onClose: (truncatedBytes: number) => void): void {
    this.line.listen({
      onData: (bytes) => {
        if (!this.#closing) for (const message of this.#codec.decode(bytes)) this.#receive(message);
      },
      onEnd: () => {
        this.#ended = true;
        this.#closeIfDone();
      },
      onClose: () => {
        this.#closed = true;
        onClose(this.#codec.unfinishedBytes);
      },
    });
  }

  notify(method: "telemetry" | "event", news: object): void {
    if (!this.#subscribed || this.line.unsentBytes() > MAX_BACKLOG_BYTES[method]) return;
    this.#send({ type: "notification", method, params: [news] });
  }

  #receive(message: Message | Unreadable): void {
    if (this.#closing) return;
    if (message.type === "request") void this.#answer(message);
    if (message.type !== "unreadable") return;
    const { id, reason } = message;
    this.service.log.warn({ client: this.line.name }, `unreadable message: ${reason}`);
    if (id !== undefined) {
      const error = new RpcError(ErrorCode.badParams, reason);
      this.#send({ type: "reply", id, error, result: null });
    }
    // What speaks something else, such as a browser's HTTP, must not get a command in after it.
    if (!this.#repeats && (id === undefined || this.#codec.lost)) {
      this.#closeAfter(id === undefined ? 0 : LINGER_MS);
    }
  }

  async #answer(request: Request): Promise<void> {
    const repeat = this.#repeats?.find(request);
    if (repeat) {
      // On a slow line a long reply is asked for again before it has ended, and must not pile up.
      if (repeat.reply && this.line.unsentBytes() === 0) this.#send(repeat.reply);
      return;
    }
    const remember = this.#repeats?.add(request);
    const reply = await this.#run(request);
    remember?.(reply);
    this.#send(reply);
    this.#closeIfDone();
  }

  /** A client that has stopped sending still gets its answers. */
  #closeIfDone(): void {
    if (!this.#ended || this.#unanswered > 0) return;
    this.#closeAfter(this.line.unsentBytes() === 0 ? 0 : LINGER_MS);
  }

  /** Never at once, so that the answers which are ready with this one go out too. */
  #closeAfter(delayMs: number): void {
    this.#closing = true;
    this.service.clock.after(delayMs, () => void this.line.close());
  }

  async #run(request: Request): Promise<Reply> {
    const { id } = request;
    this.#unanswered++;
    try {
      const outcome = this.#gate.pass(request);
      // Awaiting an answer that is already here would count a burst of them as unanswered.
      const result: unknown = outcome instanceof Promise ? await outcome : outcome;
      return { type: "reply", id, error: null, result };
    } catch (error) {
      return { type: "reply", id, error: this.#explain(error), result: null };
    } finally {
      this.#unanswered--;
    }
  }

  #explain(error: unknown): RpcError {
    const { log } = this.service;
    const client = this.line.name;
    const isBadInput = error instanceof InputError || error instanceof MalformedError;
    const refusal = isBadInput ? new RpcError(ErrorCode.badParams, error.message) : error;
    if (refusal instanceof RpcError) {
      log.warn({ client, code: refusal.code }, `refused: ${refusal.message}`);
      return refusal;
    }
    log.error({ client, err: error }, "a command failed");
    return new RpcError(ErrorCode.internal, `${String(error)}; see the controller's log`);
  }

  #send(message: Message): void {
    if (this.#closed) return;
    try {
      this.line.write(this.#codec.encode(message));
    } catch (error) {
      // A figure that is not finite must cost one answer, and not the controller.
      const refusal = this.#explain(new Error(`cannot encode the answer: ${String(error)}`));
      if (message.type === "reply") this.#send({ ...message, error: refusal, result: null });
    }
  }
}
