import type { Duplex } from "node:stream";
import type { Line } from "../../../hal/line/line.js";
import { streamLine } from "../../../hal/line/stream-line.js";

/** About 80 of the shortest requests, or 30 reports. */
const SLICE_BYTES = 1024;

/**
 * A client's line, read one slice for each turn of the event loop. Node would read up to 2 MiB from
 * one socket at a time, and the requests in that would keep another client's mute waiting for
 * seconds. The rest stays in the socket, which slows its sender.
 */
export function fairLine(socket: Duplex, name: string): Line {
  const line = streamLine(socket, name);
  return {
    ...line,
    listen: (listener) =>
      line.listen({
        ...listener,
        onData(bytes) {
          if (bytes.length >= SLICE_BYTES) {
            socket.pause().unshift(bytes.subarray(SLICE_BYTES));
            setImmediate(() => socket.resume());
          }
          listener.onData(bytes.subarray(0, SLICE_BYTES));
        },
      }),
  };
}
