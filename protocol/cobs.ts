const MAX_RUN = 254;

/** Consistent Overhead Byte Stuffing: the result holds no zero, so zero can end a frame. */
export function cobsEncode(bytes: Uint8Array): Uint8Array {
  const stuffed = new Uint8Array(cobsMaxBytes(bytes.length));
  let codeAt = 0;
  let end = 1;
  for (const byte of bytes) {
    if (byte !== 0) stuffed[end++] = byte;
    if (byte === 0 || end - codeAt > MAX_RUN) {
      stuffed[codeAt] = end - codeAt;
      codeAt = end++;
    }
  }
  stuffed[codeAt] = end - codeAt;
  return stuffed.subarray(0, end);
}

/** Undefined if a run reaches past the end. */
export function cobsDecode(stuffed: Uint8Array): Uint8Array | undefined {
  const bytes = new Uint8Array(stuffed.length);
  let end = 0;
  for (let at = 0; at < stuffed.length;) {
    const code = stuffed[at]!;
    if (code === 0 || at + code > stuffed.length) return undefined;
    bytes.set(stuffed.subarray(at + 1, at + code), end);
    end += code - 1;
    at += code;
    if (code <= MAX_RUN && at < stuffed.length) end++;
  }
  return bytes.subarray(0, end);
}

export const cobsMaxBytes = (length: number): number => length + Math.floor(length / MAX_RUN) + 1;
