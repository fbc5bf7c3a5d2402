import { formatHostAndPort, parseHostAndPort } from "../../../hal/line/socket-line.js";
import { InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";

export type MavlinkAddress =
  | { readonly kind: "udp" | "tcp"; readonly host: string; readonly port: number }
  | { readonly kind: "serial"; readonly serial: string };

/** Reads `udp:host:port`, `tcp:host:port` or `serial:DEVICE`. */
export function parseMavlinkAddress(text: string): MavlinkAddress {
  const serial = /^serial:(.+)$/.exec(text)?.[1];
  if (serial) return { kind: "serial", serial };
  const place = parseHostAndPort(/^(?:udp|tcp):(?:\/\/)?(.+)$/.exec(text)?.[1] ?? "");
  if (place) return { kind: text.startsWith("udp") ? "udp" : "tcp", ...place };
  throw new InputError(
    `${quoted(text)} is not a MAVLink address; write udp:host:port, tcp:host:port or serial:DEVICE`,
  );
}

export function formatMavlinkAddress(address: MavlinkAddress): string {
  if (address.kind === "serial") return `serial:${address.serial}`;
  const { kind, host, port } = address;
  return `${kind}:${formatHostAndPort(host, port)}`;
}
