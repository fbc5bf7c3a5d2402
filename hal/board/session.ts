import { arrayMethods, ReceiverCode, REPLY_LIMITS } from "../../protocol/array-methods.js";
import type { ArrayMethods } from "../../protocol/array-methods.js";
import { FramedCodec } from "../../protocol/codec.js";
import { ID_COUNT } from "../../protocol/message.js";
import type { Params, Result } from "../../protocol/method.js";
import { ErrorCode, RpcError } from "../../protocol/rpc-error.js";
import type { LinkCounters, LinkOptions } from "../array.js";
import { ArrayError } from "../array-error.js";
import type { DamageRate } from "../line/damage-rate.js";
import type { Line } from "../line/line.js";
import { mutedError, type ReadingKind } from "../receivers/receiver.js";
import { RpcLink, Withdrawn, type Patience } from "../rpc-link.js";
import { describeBadReply, describeRefusal } from "./faults.js";
import type { BoardSettings } from "./settings.js";

export interface Greeting {
  readonly settings: BoardSettings;
  readonly maxMessageBytes: number;
  readonly beamDigests: readonly (number | null)[];
  /** What its own receiver reads, if it has one. */
  readonly reads: ReadingKind | undefined;
}

/**
 * About 4 s of silence, or 7 s of damage. With 1 byte in 100 damaged each way, a third of the
 * exchanges come through.
 */
export const PATIENCE: Patience = { attempts: 12, stepMs: 40, replyBytes: 48, promptRetries: 80 };
/** About 5 s, since opening the port resets some boards, which are then deaf for 2 s. */
const HELLO_PATIENCE: Partial<Patience> = { attempts: 15, replyBytes: 96 };

/** Typed calls to a board. Any failure but a withdrawal ends the session, and `greet` starts the next. */
export class BoardSession {
  readonly #link: RpcLink;
  #epoch = 0;

  constructor(
    readonly line: Line,
    private readonly options: LinkOptions,
    private readonly onEnd: () => void,
  ) {
    const firstId = Math.floor((options.random ?? Math.random)() * ID_COUNT);
    this.#link = new RpcLink(line, new FramedCodec(REPLY_LIMITS), { ...options, firstId });
  }

  get counters(): LinkCounters {
    return this.#link.counters;
  }

  get damage(): DamageRate {
    return this.#link.damage;
  }

  /** How many requests the board takes at once. */
  get window(): number {
    return this.#link.window;
  }

  async greet(): Promise<Greeting> {
    const reply = await this.call("hello", [], HELLO_PATIENCE);
    const [, , elements, beams, phaseBits, stepMicroDb, steps, mute, delays] = reply;
    const [maxMessageBytes, window, beamDigests] = [reply[9], reply[10], reply[11]];
    this.#link.window = window;
    // Greetings that a starting board did not hear say nothing of the line.
    this.damage.reset();
    const settings: BoardSettings = {
      elements,
      beams,
      phaseBits,
      attenuatorStepDb: stepMicroDb / 1e6,
      attenuatorRangeDb: (steps * stepMicroDb) / 1e6,
      mute,
      phaseSign: delays ? "delay" : "advance",
    };
    const reads = (["power", "iq"] as const).find((kind) => ReceiverCode[kind] === reply[12]);
    return { settings, maxMessageBytes, beamDigests, reads };
  }

  async call<Name extends keyof ArrayMethods>(
    method: Name,
    params: Params<ArrayMethods[Name]>,
    patience: Partial<Patience> = {},
  ): Promise<Result<ArrayMethods[Name]>> {
    const epoch = this.#epoch;
    const receivedBefore = this.counters.bytesReceived;
    try {
      const reply = await this.#link.call(method, params, { ...PATIENCE, ...patience });
      const checked = arrayMethods[method].result.safeParse(reply);
      if (checked.success) return checked.data as Result<ArrayMethods[Name]>;
      const cause = describeBadReply(method, reply, checked.error);
      throw new ArrayError("refused", `${this.line.name}: ${cause}; check the board's firmware`);
    } catch (error) {
      if (epoch !== this.#epoch || error instanceof Withdrawn) throw error;
      if (error instanceof RpcError && error.code === ErrorCode.muted) {
        // The session goes on, since ending it would abandon the very mute that is on its way.
        throw mutedError(this.line.name);
      }
      const explained =
        error instanceof RpcError
          ? this.#explainRefusal(method, params, error)
          : this.#explainFailure(error, this.counters.bytesReceived > receivedBefore);
      this.#epoch++;
      this.#link.abandon(explained);
      this.onEnd();
      throw explained;
    }
  }

  #explainRefusal(method: keyof ArrayMethods, params: readonly unknown[], error: RpcError): Error {
    const { name } = this.line;
    if (error.code === ErrorCode.noSession) {
      return new ArrayError("rebooted", `${name}: the board restarted; check its power`);
    }
    if (error.code === ErrorCode.digestMismatch) {
      return new ArrayError("mismatch", `${name}: the board holds other bytes than were sent`);
    }
    const cause = describeRefusal(method, params, error);
    return new ArrayError("refused", `${name}: ${cause}; check the board's firmware`);
  }

  #explainFailure(error: unknown, heardSomething: boolean): Error {
    if (!(error instanceof ArrayError) || error.kind !== "timeout") return error as Error;
    const baud = `that it runs at ${this.options.baud} baud (--baud)`;
    const remedy = heardSomething
      ? `, only damaged bytes; check ${baud}, and the cable`
      : `; check the board's power and cable, and ${baud}`;
    return new ArrayError("timeout", error.message + remedy);
  }
}
