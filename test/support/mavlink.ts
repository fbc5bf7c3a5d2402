import { MavlinkDecoder } from "../../protocol/mavlink/decoder.js";

export function newDecoder() {
  const counters = { noiseBytes: 0, badChecksum: 0, unknownMessage: 0 };
  return { counters, decoder: new MavlinkDecoder(counters) };
}

export const decodeAll = (...chunks) => newDecoder().decoder.push(Buffer.concat(chunks));
