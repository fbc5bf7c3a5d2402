import type { Duplex } from "node:stream";
import type { Line } from "../../../hal/line/line.js";
import { streamLine } from "../../../hal/line/stream-line.js";

export interface ClientLine extends Line {
  /** While it is held, input stays in the socket, which slows its sender. A serial line has none. */
  readonly holdInput?: (isHeld: boolean) => void;
}

/** About 80 of the shortest requests, or 30 reports. */
const SLICE_BYTES = 1024;

/**
 * A client's line, read one slice for each turn of the event loop. Node would read up to 2 MiB from
 * one socket at a time, and decoding that would keep another client's mute waiting.
 */
export function fairLine(socket: Duplex, name: string): ClientLine {
  const line = streamLine(socket, name);
  let isHeld = false;
  const resumeNextTurn = (): void => void setImmediate(() => isHeld || socket.resume());
  return {
    ...line,
    listen: (listener) =>
      line.listen({
        ...listener,
        onData(bytes) {
          if (bytes.length >= SLICE_BYTES) {
            socket.pause().unshift(bytes.subarray(SLICE_BYTES));
            resumeNextTurn();
          }
          listener.onData(bytes.subarray(0, SLICE_BYTES));
        },
      }),
    holdInput(held) {
      isHeld = held;
      if (held) socket.pause();
      else resumeNextTurn();
    },
  };
}
