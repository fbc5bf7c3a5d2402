import type { Clock } from "../../../hal/clock.js";
import { MalformedError } from "../../../protocol/bounds.js";
import { invoke, type Handlers } from "../../../protocol/method.js";
import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import { InputError } from "../../input/input-error.js";
import { validate } from "../../input/validate.js";
import { controllerMethods, isUrgent } from "../commands/methods.js";
import type { Commands, ControllerMethods } from "../commands/methods.js";
import type { Log } from "../runtime/log.js";
import { Gate, type Call } from "./gate.js";

export interface Service {
  readonly commands: Commands;
  readonly clock: Clock;
  readonly key: Uint8Array | undefined;
  readonly log: Log;
}

export type Outcome = { readonly error: RpcError | null; readonly result: unknown };

const MAX_UNANSWERED = 256;

/** Runs one client's calls: checks their signatures and their count, and logs what fails. */
export class Dispatcher {
  /** When a command was last let through. */
  lastCommandMs = -Infinity;
  isSubscribed = false;
  readonly #gate: Gate;
  readonly #handlers: Handlers<ControllerMethods>;
  /** Without the urgent ones. */
  #unanswered = 0;

  constructor(
    private readonly client: string,
    private readonly service: Service,
  ) {
    const subscription = (isSubscribed: boolean) => (): null => {
      this.isSubscribed = isSubscribed;
      return null;
    };
    this.#handlers = {
      ...service.commands,
      subscribe: subscription(true),
      unsubscribe: subscription(false),
    };
    this.#gate = new Gate(service.key, (call) => this.#invoke(call));
  }

  /** Starts the call before it returns. Never rejects. */
  async run(call: Call): Promise<Outcome> {
    try {
      return { error: null, result: await this.#gate.pass(call) };
    } catch (error) {
      return { error: this.refusal(error), result: null };
    }
  }

  /** Logs an error, and gives what the client is told of it. */
  refusal(error: unknown): RpcError {
    const { client } = this;
    const { log } = this.service;
    const isBadInput = error instanceof InputError || error instanceof MalformedError;
    const refusal = isBadInput ? new RpcError(ErrorCode.badParams, error.message) : error;
    if (refusal instanceof RpcError) {
      log.warn({ client, code: refusal.code }, `refused: ${refusal.message}`);
      return refusal;
    }
    log.error({ client, err: error }, "a command failed");
    return new RpcError(ErrorCode.internal, `${String(error)}; see the controller's log`);
  }

  #invoke(call: Call): unknown {
    this.lastCommandMs = this.service.clock.nowMs();
    const isCounted = !isUrgent(call.method);
    if (isCounted && this.#unanswered >= MAX_UNANSWERED) {
      const cause = `${MAX_UNANSWERED} requests are unanswered; wait for them`;
      throw new RpcError(ErrorCode.busy, cause);
    }
    const answer = invoke(controllerMethods, this.#handlers, call, validate);
    if (!isCounted || !(answer instanceof Promise)) return answer;
    this.#unanswered++;
    return answer.finally(() => this.#unanswered--);
  }
}
