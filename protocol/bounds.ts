export interface Limits {
  readonly maxBytes: number;
  readonly maxDepth: number;
  /** Scalars, lists and maps, with a map's keys counted too. */
  readonly maxValues: number;
  /** Lets NaN and the infinities through, for a reader that checks each number itself. */
  readonly allowsNonFinite?: boolean;
}

export class MalformedError extends Error {
  override readonly name = "MalformedError";
}

/** What follows a MessagePack type byte: a length field, then bytes or child values. */
interface Format {
  readonly lengthFieldBytes: number;
  readonly fixedBytes: number;
  readonly unit: "byte" | "value" | "pair";
}

const sized = (lengthFieldBytes: number, unit: Format["unit"], fixedBytes = 0): Format => ({
  lengthFieldBytes,
  fixedBytes,
  unit,
});
const fixed = (bytes: number): Format => sized(0, "byte", bytes);

/** Type bytes 0xc0 to 0xdf, in order. */
const FORMATS: readonly (Format | undefined)[] = [
  [fixed(0), undefined, fixed(0), fixed(0)], // nil, never used, false, true
  [1, 2, 4].map((bytes) => sized(bytes, "byte")), // bin
  [1, 2, 4].map((bytes) => sized(bytes, "byte", 1)), // ext
  [4, 8, 1, 2, 4, 8, 1, 2, 4, 8].map(fixed), // float, uint, int
  [2, 3, 5, 9, 17].map(fixed), // fixext
  [1, 2, 4].map((bytes) => sized(bytes, "byte")), // str
  [2, 4].map((bytes) => sized(bytes, "value")), // array
  [2, 4].map((bytes) => sized(bytes, "pair")), // map
].flat();

/** One value's own bytes and its count of children; undefined until its header is whole. */
function readHeader(bytes: Uint8Array, at: number): [size: number, children: number] | undefined {
  const type = bytes[at];
  if (type === undefined) return undefined;
  if (type < 0x80 || type >= 0xe0) return [1, 0];
  if (type < 0x90) return [1, 2 * (type & 0x0f)];
  if (type < 0xa0) return [1, type & 0x0f];
  if (type < 0xc0) return [1 + (type & 0x1f), 0];
  const format = FORMATS[type - 0xc0];
  if (!format) throw new MalformedError("not MessagePack: it holds the unused type 0xc1");
  const field = bytes.subarray(at + 1, at + 1 + format.lengthFieldBytes);
  if (field.length < format.lengthFieldBytes) return undefined;
  const length = field.reduce((sum, byte) => sum * 256 + byte, 0);
  const size = 1 + format.lengthFieldBytes + format.fixedBytes;
  if (format.unit === "byte") return [size + length, 0];
  return [size, format.unit === "pair" ? 2 * length : length];
}

/**
 * Finds where one MessagePack value ends, without building it. The library allocates whatever a
 * header claims and nests without limit, so nothing reaches it that has not passed here.
 */
export class ValueScanner {
  #end = 0;
  #values = 1;
  /** How many values each open list or map still needs. */
  readonly #open = [1];

  constructor(private readonly limits: Limits) {}

  /** The value's length, or undefined while it is cut short: then call again with more added. */
  scan(bytes: Uint8Array): number | undefined {
    while (this.#open.length > 0) {
      const header = readHeader(bytes, this.#end);
      if (!header) return undefined;
      const [size, children] = header;
      this.#end += size;
      this.#values += children;
      this.#open[this.#open.length - 1]!--;
      if (children > 0) this.#open.push(children);
      this.#checkLimits();
      while (this.#open.at(-1) === 0) this.#open.pop();
    }
    return this.#end <= bytes.length ? this.#end : undefined;
  }

  #checkLimits(): void {
    const { maxBytes, maxDepth, maxValues } = this.limits;
    const refuse = (excess: string): never => {
      throw new MalformedError(`the message has more than ${excess}; send a smaller one`);
    };
    if (this.#end > maxBytes) refuse(`${maxBytes} bytes`);
    if (this.#values > maxValues) refuse(`${maxValues} values`);
    if (this.#open.length - 1 > maxDepth) refuse(`${maxDepth} levels`);
  }
}
