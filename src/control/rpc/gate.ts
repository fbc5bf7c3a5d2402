import { randomBytes } from "node:crypto";
import { COMMAND_LIMITS, signingMethods } from "../../../protocol/controller-methods.js";
import type { Request } from "../../../protocol/message.js";
import { invoke, type Handlers } from "../../../protocol/method.js";
import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import { CHALLENGE_BYTES, isAuthentic } from "../../../protocol/signing.js";
import { decodeValue } from "../../../protocol/value.js";
import { InputError } from "../../input/input-error.js";
import { validate } from "../../input/validate.js";

export type Call = Pick<Request, "method" | "params">;

export const COUNTER_IS_USED = "the counter is used; send a higher one";

const refusal = (cause: string): RpcError => new RpcError(ErrorCode.unauthorized, cause);

function readCommand(command: Uint8Array): Call {
  const value = decodeValue(command, COMMAND_LIMITS);
  const [method, params]: unknown[] = Array.isArray(value) ? value : [];
  if (typeof method === "string" && Array.isArray(params)) return { method, params };
  throw new InputError("command: not [method, [parameters]]; sign the MessagePack of those two");
}

/** Far more than a mute or a report takes. A longer command is not worth decoding twice. */
const LONGEST_NAMED_BYTES = 1024;

/** The method that a call asks for, inside its signature if it is short. Nothing is verified. */
export function commandName({ method, params: [, command] }: Call): string {
  try {
    const isShort = command instanceof Uint8Array && command.length <= LONGEST_NAMED_BYTES;
    return method === "signed" && isShort ? readCommand(command).method : method;
  } catch {
    return method;
  }
}

/** Lets one connection's commands through: all of them without a key, signed ones with it. */
export class Gate {
  #challenge: Uint8Array | undefined;
  #lastCounter = 0;

  constructor(
    private readonly key: Uint8Array | undefined,
    private readonly run: (call: Call) => unknown,
  ) {}

  pass(call: Call): unknown {
    if (Object.hasOwn(signingMethods, call.method)) {
      return invoke(signingMethods, this.#handlers, call, validate);
    }
    if (this.key) throw refusal("this controller takes only signed commands; give --key-file");
    return this.run(call);
  }

  readonly #handlers: Handlers<typeof signingMethods> = {
    challenge: () => {
      this.#lastCounter = 0;
      return (this.#challenge = randomBytes(CHALLENGE_BYTES));
    },
    signed: (counter, command, signature) => {
      const challenge = this.#challenge;
      if (!this.key) throw refusal("this controller has no key; leave out --key-file");
      if (!challenge) throw refusal('there is no session; call "challenge" first');
      if (!isAuthentic(this.key, { challenge, counter, command }, signature)) {
        throw refusal("the signature is wrong, or is from another session; check the key");
      }
      if (counter <= this.#lastCounter) throw refusal(COUNTER_IS_USED);
      this.#lastCounter = counter;
      return this.run(readCommand(command));
    },
  };
}
