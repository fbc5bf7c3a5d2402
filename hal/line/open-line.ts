import { ArrayError } from "../array-error.js";
import type { Line } from "./line.js";
import { openSocketLine, parseHostAndPort } from "./socket-line.js";

export const TCP_PREFIX = "tcp://";

/** Opens a serial device, or a serial server given as `tcp://host:port`. */
export async function openLine(port: string, baud: number): Promise<Line> {
  if (!port.startsWith(TCP_PREFIX)) {
    const { openSerialLine } = await import("./serial-line.js");
    return openSerialLine(port, baud);
  }
  const address = parseHostAndPort(port.slice(TCP_PREFIX.length));
  if (!address) throw new ArrayError("refused", `${port}: not an address; write tcp://host:port`);
  return openSocketLine(address, port);
}
