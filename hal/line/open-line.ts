import { ArrayError } from "../array-error.js";
import type { Line } from "./line.js";
import { openSocketLine, parseHostAndPort } from "./socket-line.js";

export const TCP_PREFIX = "tcp://";
export const USB_PREFIX = "usb:";

/** Opens a serial device by its path or as `usb:SERIAL`, or a serial server as `tcp://host:port`. */
export async function openLine(port: string, baud: number): Promise<Line> {
  if (port.startsWith(USB_PREFIX)) {
    const { findUsbPort } = await import("./serial-ports.js");
    return openLine(await findUsbPort(port.slice(USB_PREFIX.length), port), baud);
  }
  if (!port.startsWith(TCP_PREFIX)) {
    const { openSerialLine } = await import("./serial-line.js");
    return openSerialLine(port, baud);
  }
  const address = parseHostAndPort(port.slice(TCP_PREFIX.length));
  if (!address) throw new ArrayError("refused", `${port}: not an address; write tcp://host:port`);
  return openSocketLine(address, port);
}
