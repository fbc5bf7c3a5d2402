import type { Codec } from "../protocol/codec.js";
import { ID_COUNT, type Notification, type Reply } from "../protocol/message.js";
import { zeroCounters, type LinkCounters } from "./array.js";
import { ArrayError } from "./array-error.js";
import type { CancelTimer, Clock } from "./clock.js";
import { wireTimeMs, type Line } from "./line/line.js";

export interface LinkOptions {
  readonly clock: Clock;
  /** Infinity where bytes take no time worth counting. */
  readonly baud: number;
  /** Draw it at random, so that a late reply to an earlier connection matches no request. */
  readonly firstId: number;
  readonly onNotification?: (notification: Notification) => void;
  readonly onClose?: (reason: string) => void;
}

export interface Patience {
  readonly attempts: number;
  /** The wait beyond wire time. The nth attempt waits n times this. */
  readonly stepMs: number;
  readonly replyBytes: number;
  /** Goes ahead of the calls that are waiting for room in the window. */
  readonly urgent?: boolean;
}

interface Call {
  readonly method: string;
  readonly params: readonly unknown[];
  readonly patience: Patience;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: Error) => void;
  cancelTimer?: CancelTimer;
}

/** The calling side of MessagePack-RPC on a line, with deadlines and retries under one id. */
export class RpcLink {
  readonly counters: LinkCounters = zeroCounters();
  /** No request is sent this many ids or more past the oldest that is unanswered. */
  window = 1;

  readonly #waiting: Call[] = [];
  /** Oldest first. */
  readonly #sent = new Map<number, Call>();
  #nextId: number;
  #sendIdleAtMs = 0;
  #replyIdleAtMs = 0;
  #closed: ArrayError | undefined;

  constructor(
    private readonly line: Line,
    private readonly codec: Codec,
    private readonly options: LinkOptions,
  ) {
    this.#nextId = options.firstId;
    line.listen({
      onData: (bytes) => this.#receive(bytes),
      onClose: (reason) => {
        this.#closed = new ArrayError("disconnected", `${line.name}: ${reason}; connect again`);
        this.abandon(this.#closed);
        options.onClose?.(reason);
      },
    });
  }

  /** Fails with the far end's RpcError, or with a "timeout" or "disconnected" ArrayError. */
  call(method: string, params: readonly unknown[], patience: Patience): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#closed) throw this.#closed;
      const call = { method, params, patience, resolve, reject };
      if (patience.urgent) this.#waiting.unshift(call);
      else this.#waiting.push(call);
      this.#fillWindow();
    });
  }

  /** Fails every call. None is sent again, so none can run after a later one. */
  abandon(error: Error): void {
    const calls = [...this.#sent.values(), ...this.#waiting.splice(0)];
    this.#sent.clear();
    for (const call of calls) {
      call.cancelTimer?.();
      call.reject(error);
    }
  }

  #fillWindow(): void {
    while (this.#waiting.length > 0) {
      const [oldestId = this.#nextId] = this.#sent.keys();
      if ((this.#nextId - oldestId + ID_COUNT) % ID_COUNT >= this.window) return;
      const call = this.#waiting.shift()!;
      const id = this.#nextId;
      try {
        const { method, params } = call;
        const bytes = this.codec.encode({ type: "request", id, method, params });
        this.#nextId = (id + 1) % ID_COUNT;
        this.#sent.set(id, call);
        this.#transmit(id, call, bytes, 1);
      } catch (error) {
        call.reject(error as Error);
      }
    }
  }

  #transmit(id: number, call: Call, bytes: Uint8Array, attempt: number): void {
    const { clock, baud } = this.options;
    const { attempts, stepMs, replyBytes } = call.patience;
    // Requests queue on the wire behind one another, and so do their replies.
    const nowMs = clock.nowMs();
    this.#sendIdleAtMs = Math.max(nowMs, this.#sendIdleAtMs) + wireTimeMs(bytes.length, baud);
    this.#replyIdleAtMs =
      Math.max(this.#sendIdleAtMs, this.#replyIdleAtMs) + wireTimeMs(replyBytes, baud);
    call.cancelTimer = clock.after(this.#replyIdleAtMs - nowMs + attempt * stepMs, () => {
      if (attempt === attempts) return this.#giveUp(id, call);
      this.counters.retries++;
      this.#transmit(id, call, bytes, attempt + 1);
    });
    this.counters.bytesSent += bytes.length;
    this.line.write(bytes);
  }

  #giveUp(id: number, call: Call): void {
    this.#sent.delete(id);
    call.reject(new ArrayError("timeout", `${this.line.name}: no answer to "${call.method}"`));
    // The caller hears first, and may abandon the calls that depended on this one.
    this.options.clock.after(0, () => this.#fillWindow());
  }

  #receive(bytes: Uint8Array): void {
    this.counters.bytesReceived += bytes.length;
    for (const message of this.codec.decode(bytes)) {
      if (message.type === "reply") this.#settle(message);
      else if (message.type === "notification") this.options.onNotification?.(message);
      else this.counters.damaged++;
    }
    if (this.codec.lost) void this.line.close();
  }

  #settle({ id, error, result }: Reply): void {
    const call = this.#sent.get(id);
    if (!call) return;
    this.#sent.delete(id);
    call.cancelTimer?.();
    this.counters.requests++;
    // With nothing in flight the wire is idle, even if it is faster than we were told.
    if (this.#sent.size === 0) this.#sendIdleAtMs = this.#replyIdleAtMs = 0;
    if (error) call.reject(error);
    else call.resolve(result);
    this.#fillWindow();
  }
}
