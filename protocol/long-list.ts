// A request whose first parameter is a list too long for one message's limits. Its items are decoded
// as they arrive, so that neither its bytes pile up nor one long decoding holds up other clients.
import { encode } from "@msgpack/msgpack";
import { MalformedError, type Limits } from "./bounds.js";

/** The one method that may have such a list. */
export interface LongListLimits {
  readonly method: string;
  /** A list up to this long is left to the limits of a message. */
  readonly ordinaryItems: number;
  readonly maxItems: number;
  readonly item: Limits;
}

export interface LongList {
  /** The request up to its list, and an empty list in that one's place. */
  readonly opening: Uint8Array;
  /** Of the request up to its first item. */
  readonly openingBytes: number;
  readonly count: number;
}

/** More than the header of a request, a method's name and the header of a list take. */
const MAX_OPENING_BYTES = 64;
const EMPTY_LIST = "90";

/** In hexadecimal: `[0, id, method, [`, and then the header of a list of 16 or 32 bits' length. */
const OPENING = /^(9400(?:[0-7].|cc..|cd.{4}|ce.{8})((?:..)+?)9[1-9a-f])(?:dc(.{4})|dd(.{8}))/;

/** Undefined unless the bytes begin such a request. */
export function findLongList(bytes: Uint8Array, limits: LongListLimits): LongList | undefined {
  const start = Buffer.from(bytes.subarray(0, MAX_OPENING_BYTES)).toString("hex");
  const [whole, beforeList, method, short, long] = OPENING.exec(start) ?? [];
  if (!whole || method !== Buffer.from(encode(limits.method)).toString("hex")) return undefined;
  const count = parseInt((short ?? long)!, 16);
  if (count <= limits.ordinaryItems) return undefined;
  if (count > limits.maxItems) {
    throw new MalformedError(`the list has more than ${limits.maxItems} items; send a shorter one`);
  }
  const opening = Buffer.from(beforeList + EMPTY_LIST, "hex");
  return { opening, openingBytes: whole.length / 2, count };
}
