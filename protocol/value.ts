import { decode, encode } from "@msgpack/msgpack";
import { MalformedError, ValueScanner, type Limits } from "./bounds.js";

/** Refuses what would cross the wire as something else, and makes small 64-bit integers numbers. */
function checked(value: unknown, key: string, allowsNonFinite = false): unknown {
  if (typeof value === "number") {
    if (allowsNonFinite || Number.isFinite(value)) return value;
    throw new MalformedError(`${key} is ${value}; give a finite number`);
  }
  if (value instanceof Map || value instanceof Set) {
    throw new MalformedError(`${key} is a Map or a Set, which encodes as empty; give an object`);
  }
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (Array.isArray(value)) return value.map((item) => checked(item, key, allowsNonFinite));
  if (typeof value !== "object" || value === null) return value;
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value).map(([k, item]) => [k, checked(item, k, allowsNonFinite)]),
  );
}

function checkedKey(key: unknown): string | number {
  if (typeof key === "string" || typeof key === "number") return key;
  const found = key instanceof Uint8Array ? "binary" : "not text";
  throw new Error(`a map's key is ${found}; send text as MessagePack strings`);
}

export function encodeValue(value: unknown): Uint8Array {
  return encode(checked(value, "a value"), { ignoreUndefined: true });
}

/** Exactly one value, within the limits, or a MalformedError. */
export function decodeValue(bytes: Uint8Array, limits: Limits): unknown {
  if (new ValueScanner(limits).scan(bytes) !== bytes.length) {
    throw new MalformedError("not one whole MessagePack value");
  }
  let value: unknown;
  try {
    // Decoded binaries point into the input, so the input must be ours alone.
    value = decode(Uint8Array.from(bytes), { useBigInt64: true, mapKeyConverter: checkedKey });
  } catch (error) {
    throw new MalformedError((error as Error).message);
  }
  return checked(value, "a value", limits.allowsNonFinite);
}
