import { closeSync, constants, createReadStream, fstatSync, openSync, readFileSync } from "node:fs";
import type { Readable } from "node:stream";
import { atPlace, InputError } from "../../input/input-error.js";
import { printable } from "../../input/text.js";
import { decodeText } from "./decode-text.js";

const PIPE_DEADLINE_S = 120;
const SMALL_FILE_BYTES = 65_536;

const CAUSES: Readonly<Record<string, string>> = {
  EACCES: "no permission to read it; check its owner and mode",
  EAGAIN: "is a device; give the path of a file",
  EISDIR: "is a folder; give the path of a file",
  ENOENT: "no such file; check the path",
  ENOTDIR: "no such file; check the path",
};

/** A stream, or the bytes of a small regular file, which take less time than starting a stream. */
async function openSource(path: string): Promise<Readable | Buffer> {
  // Standard input can be a socket, which cannot be opened by name.
  if (path === "-" || path === "/dev/stdin") return process.stdin;
  // A blocking open or read of a silent pipe could not be given up, even to exit.
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  const stats = fstatSync(fd);
  // Files under /proc claim a size of 0, whatever they hold.
  if (stats.isFile() && stats.size > 0 && stats.size <= SMALL_FILE_BYTES) {
    try {
      return readFileSync(fd);
    } finally {
      closeSync(fd);
    }
  }
  if (!stats.isFIFO()) return createReadStream(path, { fd });
  const { Socket } = await import("node:net");
  return new Socket({ fd, writable: false });
}

async function readBytes(path: string, limitMiB: number): Promise<Buffer> {
  const stream = await openSource(path);
  if (Buffer.isBuffer(stream)) return stream;
  const late = `did not end within ${PIPE_DEADLINE_S} s; save it to a file first`;
  const deadline = setTimeout(() => stream.destroy(new InputError(late)), PIPE_DEADLINE_S * 1000);
  try {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > limitMiB * 2 ** 20) {
        throw new InputError(`is larger than the limit of ${limitMiB} MiB; check the path`);
      }
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } finally {
    clearTimeout(deadline);
  }
}

function describeFailure(error: unknown): string {
  if (error instanceof InputError) return error.message;
  const { code, message } = error as NodeJS.ErrnoException;
  return CAUSES[code ?? ""] ?? `cannot be read (${printable(code ?? message)}); check the path`;
}

/** Gives a file's text to `parse`. Every InputError, from either step, starts with the path. */
export async function readText<T>(
  path: string,
  limitMiB: number,
  parse: (text: string) => T | Promise<T>,
): Promise<T> {
  const bytes = readBytes(path, limitMiB).catch((error: unknown) => {
    throw new InputError(describeFailure(error));
  });
  try {
    return await parse(decodeText(await bytes));
  } catch (error) {
    return atPlace(printable(path), () => {
      throw error;
    });
  }
}

/** Told of what was read as well as it could be, and may not be what the user meant. */
export type Warn = (message: string) => void;

/** Starts each warning with the path, as `readText` does each error. */
export const warningsOf =
  (path: string, warn: Warn | undefined): Warn =>
  (message) =>
    warn?.(`${printable(path)}: ${message}`);
