import { decodeMulti, encode } from "@msgpack/msgpack";

/** A client made of the MessagePack library alone. */
export function rawClient(rig, wrap) {
  const line = rig.dial("plain", wrap);
  const client = { line, heard: [], closed: false };
  line.listen({
    onData: (bytes) => client.heard.push(...decodeMulti(bytes)),
    onClose: () => (client.closed = true),
  });
  client.send = async (bytes, waitMs = 600) => {
    line.write(bytes);
    await rig.clock.advance(waitMs);
    return client.heard.at(-1);
  };
  client.call = (method, ...params) => client.send(encode([0, 7, method, params]));
  return client;
}
