import { createHmac, timingSafeEqual } from "node:crypto";

export const CHALLENGE_BYTES = 16;

export interface Signed {
  /** The receiver's, for this connection alone, so that a recording is no use on another. */
  readonly challenge: Uint8Array;
  /** Rises with each command, so that a recording is no use on this one. */
  readonly counter: number;
  /** The MessagePack of `[method, parameters]`, signed as bytes so that no encoding is special. */
  readonly command: Uint8Array;
}

export function sign(key: Uint8Array, { challenge, counter, command }: Signed): Uint8Array {
  const counterBytes = Buffer.alloc(8);
  counterBytes.writeBigUInt64BE(BigInt(counter));
  return createHmac("sha256", key).update(challenge).update(counterBytes).update(command).digest();
}

export function isAuthentic(key: Uint8Array, signed: Signed, signature: Uint8Array): boolean {
  const expected = sign(key, signed);
  return signature.length === expected.length && timingSafeEqual(signature, expected);
}
