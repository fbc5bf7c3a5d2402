import { isUtf8 } from "node:buffer";
import { InputError } from "../../input/input-error.js";

const SAVE_AS_CSV = 'open it in the spreadsheet, and use "Save As" with the type CSV';
const SAVE_AS_TEXT = "write it as text, with numpy's savetxt or MATLAB's writematrix";

/** Files that are not text, each known by how it starts in Latin-1. */
const BINARY_FORMATS: readonly (readonly [start: string, explanation: string])[] = [
  ["PK\x03\x04", `is a workbook (.xlsx, .ods) or a zip archive, which is not read; ${SAVE_AS_CSV}`],
  ["\xd0\xcf\x11\xe0", `is a workbook (.xls), which is not read; ${SAVE_AS_CSV}`],
  ["\x93NUMPY", `is a binary file of numpy; ${SAVE_AS_TEXT}`],
  ["MATLAB 5.0 MAT-file", `is a binary file of MATLAB; ${SAVE_AS_TEXT}`],
  ["\x1f\x8b", "is compressed; unpack it with gunzip"],
];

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
  const format = BINARY_FORMATS.find(
    ([start]) => bytes.toString("latin1", 0, start.length) === start,
  );
  if (format) throw new InputError(format[1]);
  const text = decode(bytes);
  if (text.includes("\0")) throw new InputError("is not text; save it as UTF-8");
  // DOS programs end a file with Ctrl-Z, and joined files have byte-order marks in the middle.
  return text
    .replaceAll("\x1a", "")
    .replace(/[\ufeff\u200b\u200e\u200f]/g, "")
    .replace(/\r{0,2}\n|[\r\u0085\u2028\u2029]/g, "\n");
}
