import { isUtf8 } from "node:buffer";
import { InputError } from "../input/input-error.js";

/** The starts of .xlsx and .ods files, and of .xls files. */
const WORKBOOK_SIGNATURES = ["504b0304", "d0cf11e0"];

function detectEncoding(bytes: Buffer): string {
  const mark = bytes.toString("hex", 0, 2);
  if (mark === "fffe") return "utf-16le";
  if (mark === "feff") return "utf-16be";
  // With no mark, UTF-16 shows in the zero half of each Latin letter.
  const zeros = [0, 0];
  const sample = bytes.subarray(0, 1024);
  for (const [offset, byte] of sample.entries()) if (byte === 0) zeros[offset % 2]!++;
  if (zeros[1]! > sample.length / 4) return "utf-16le";
  if (zeros[0]! > sample.length / 4) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}

/** The text in these bytes, with `\n` for every kind of line end. */
export function decodeText(bytes: Buffer): string {
  if (WORKBOOK_SIGNATURES.includes(bytes.toString("hex", 0, 4))) {
    throw new InputError("is a workbook or an archive; save the sheet as CSV");
  }
  const encoding = detectEncoding(bytes);
  const unmarked = bytes.toString("hex", 0, 3) === "efbbbf" ? bytes.subarray(3) : bytes;
  const decoder = new TextDecoder(encoding);
  // Unless it streams, Node 20 reads Windows-1252 as Latin-1, and loses dashes and quotes.
  const text = decoder.decode(unmarked, { stream: true }) + decoder.decode();
  if (text.includes("\0")) throw new InputError("is not text; save it as UTF-8");
  // DOS programs end a file with Ctrl-Z, and joined files have byte-order marks in the middle.
  return text
    .replaceAll("\x1a", "")
    .replace(/[\ufeff\u200b\u200e\u200f]/g, "")
    .replace(/\r{0,2}\n|[\r\u0085\u2028\u2029]/g, "\n");
}
