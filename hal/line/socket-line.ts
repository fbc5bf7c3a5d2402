import { once } from "node:events";
import { connect } from "node:net";
import { ArrayError } from "../array-error.js";
import type { Line } from "./line.js";
import { streamLine } from "./stream-line.js";

export type SocketAddress = { host: string; port: number } | { path: string };

const CONNECT_TIMEOUT_MS = 5000;

/** Reads `host:port` or `[v6]:port`; undefined for anything else. */
export function parseHostAndPort(text: string): { host: string; port: number } | undefined {
  const match = /^(?:\[([\da-f:.]+)\]|([^\s:/\\]+)):(\d{1,5})$/i.exec(text);
  if (!match || Number(match[3]) > 65_535) return undefined;
  return { host: match[1] ?? match[2]!, port: Number(match[3]) };
}

export async function openSocketLine(address: SocketAddress, name: string): Promise<Line> {
  const socket = connect({ ...address, noDelay: true });
  try {
    await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
  } catch (error) {
    socket.destroy();
    const { code } = error as NodeJS.ErrnoException;
    const cause = code === "ABORT_ERR" ? `no answer in ${CONNECT_TIMEOUT_MS / 1000} s` : code;
    throw new ArrayError(
      "disconnected",
      `${name}: cannot connect (${cause}); check the address, and that its server is running`,
    );
  }
  return streamLine(socket, name);
}
