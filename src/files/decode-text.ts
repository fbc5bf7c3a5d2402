import { isUtf8 } from "node:buffer";
import { InputError } from "../input/input-error.js";

/** The starts of .xlsx and .ods files, and of .xls files. */
const WORKBOOK_SIGNATURES = ["504b0304", "d0cf11e0"];

function utf16Order(bytes: Buffer): "utf-16le" | "utf-16be" | undefined {
  const mark = bytes.toString("hex", 0, 2);
  // With no mark, UTF-16 shows in the zero half of each Latin letter.
  const zeros = [0, 0];
  const sample = bytes.subarray(0, 1024);
  for (const [offset, byte] of sample.entries()) if (byte === 0) zeros[offset % 2]!++;
  if (mark === "fffe" || zeros[1]! > sample.length / 4) return "utf-16le";
  return mark === "feff" || zeros[0]! > sample.length / 4 ? "utf-16be" : undefined;
}

function decode(bytes: Buffer): string {
  const order = utf16Order(bytes);
  if (order) return new TextDecoder(order).decode(bytes);
  if (isUtf8(bytes) || bytes.includes(0)) return bytes.toString();
  const legacy = new TextDecoder("windows-1252");
  // A file that two editors have touched may hold both encodings, so each run is judged alone.
  return bytes.toString("latin1").replace(/[\x80-\xff]+/g, (found) => {
    const run = Buffer.from(found, "latin1");
    // Unless it streams, Node 20 reads Windows-1252 as Latin-1, and loses dashes and quotes.
    return isUtf8(run) ? run.toString() : legacy.decode(run, { stream: true });
  });
}

/** The text in these bytes, with `\n` for every kind of line end. */
export function decodeText(bytes: Buffer): string {
  if (WORKBOOK_SIGNATURES.includes(bytes.toString("hex", 0, 4))) {
    throw new InputError("is a workbook or an archive; save the sheet as CSV");
  }
  const text = decode(bytes);
  if (text.includes("\0")) throw new InputError("is not text; save it as UTF-8");
  // DOS programs end a file with Ctrl-Z, and joined files have byte-order marks in the middle.
  return text
    .replaceAll("\x1a", "")
    .replace(/[\ufeff\u200b\u200e\u200f]/g, "")
    .replace(/\r{0,2}\n|[\r\u0085\u2028\u2029]/g, "\n");
}
