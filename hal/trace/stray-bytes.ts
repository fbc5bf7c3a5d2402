import { MOST_SHOWN_BYTES, showStrayBytes } from "./notation.js";

/** Bytes that have not made a message so far. Only as many are kept as would be shown. */
export class StrayBytes {
  #first: number[] = [];
  #length = 0;

  add(bytes: Uint8Array): void {
    this.#first.push(...bytes.subarray(0, MOST_SHOWN_BYTES - this.#first.length));
    this.#length += bytes.length;
  }

  /** Forgets them. Gives one line, which starts with the label, or none if there were none. */
  take(label = ""): string[] {
    const texts = this.#length > 0 ? [label + showStrayBytes(this.#first, this.#length)] : [];
    [this.#first, this.#length] = [[], 0];
    return texts;
  }
}

/** The bytes in pieces that each end with the separator, but perhaps for the last. */
export function* cutAfter(separator: number, bytes: Uint8Array): Generator<Uint8Array> {
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf(separator, start) + 1 || bytes.length;
    yield bytes.subarray(start, end);
    start = end;
  }
}
