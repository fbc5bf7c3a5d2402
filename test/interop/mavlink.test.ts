import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { PassThrough } from "node:stream";
import mavlink from "node-mavlink";
import { expect, onTestFinished, test, vi } from "vitest";
import { openPseudoTerminal } from "../../sim/pseudo-terminal.js";
import { connectController } from "../../src/control/rpc/client.js";
import { scratch, started } from "../support/cli.js";

const { common, minimal, MavLinkProtocolV1, MavLinkProtocolV2, MavLinkPacketSignature } = mavlink;
const PASSPHRASE = "a passphrase for tests";
const KEY = MavLinkPacketSignature.key(PASSPHRASE);

const filled = (Message, fields) => Object.assign(new Message(), fields);

function report(altitudeKm, roll = 0) {
  const timeBootMs = Math.round(performance.now());
  return [
    filled(minimal.Heartbeat, { type: 1, autopilot: 3, systemStatus: 4, mavlinkVersion: 3 }),
    filled(common.SysStatus, {}),
    filled(common.GpsRawInt, { fixType: 3 }),
    filled(common.Attitude, { timeBootMs, roll, pitch: 0.0625, yaw: -1.5 }),
    filled(common.GlobalPositionInt, {
      timeBootMs,
      lat: -338e6,
      lon: 1512e6,
      alt: 1e6 * altitudeKm,
    }),
  ];
}

const SIGNING = new MavLinkProtocolV2(7, 1, MavLinkProtocolV2.IFLAG_SIGNED);
const ENCODERS = {
  "version 1": (message) => new MavLinkProtocolV1(7, 1).serialize(message, 0),
  "version 2": (message) => new MavLinkProtocolV2(7, 1).serialize(message, 0),
  signed: (message) => SIGNING.sign(SIGNING.serialize(message, 0), 3, KEY),
};

/** Each gives the address to serve with, and then a way to send. What comes back goes to `heard`. */
const LINES = {
  async UDP(heard) {
    const socket = createSocket("udp4").on("message", (bytes) => heard.write(bytes));
    onTestFinished(() => void socket.close());
    await once(socket.bind(0, "127.0.0.1"), "listening");
    const send = (bytes, source) => socket.send(bytes, Number(source.split(":")[2]), "127.0.0.1");
    return { address: "udp:127.0.0.1:0", send };
  },
  async TCP(heard) {
    let client;
    const server = createServer((socket) => {
      client = socket.on("data", (bytes) => heard.write(bytes)).on("error", () => {});
    });
    onTestFinished(() => void server.close());
    await once(server.listen(0, "127.0.0.1"), "listening");
    const address = `tcp:127.0.0.1:${server.address().port}`;
    return { address, send: (bytes) => client?.write(bytes), hangUp: () => client.destroy() };
  },
  async serial(heard) {
    const { path, line } = await openPseudoTerminal();
    onTestFinished(() => line.close());
    line.listen({ onData: (bytes) => heard.write(Buffer.from(bytes)), onClose: () => {} });
    return { address: `serial:${path}`, send: (bytes) => line.write(bytes) };
  },
};

test.each([
  ["version 1", "serial"],
  ["version 2", "UDP"],
  ["version 2", "TCP"],
  ["signed", "UDP"],
  ["signed", "TCP"],
])("node-mavlink's %s frames steer the controller over %s", async (encoding, kind) => {
  const { path, file } = scratch();
  const [heard, packets] = [new PassThrough(), []];
  mavlink.createMavLinkStream(heard).on("data", (packet) => packets.push(packet));
  const line = await LINES[kind](heard);
  const key = encoding === "signed" ? ["--mavlink-key-file", file("key", `${PASSPHRASE}\n`)] : [];
  const places = ["--listen", path("ctl"), "--state", path("state"), "--mavlink", line.address];
  await started("serve", "--sim", ...places, ...key, "--tilt-mute-deg", 10);
  const client = await connectController(path("ctl"));
  onTestFinished(() => client.close());
  await client.setPlan({ rings: [{ innerKm: 10, outerKm: 20 }] });
  const { source } = (await client.status()).autopilot;

  const bytesOf = (messages) => Buffer.concat(messages.map(ENCODERS[encoding]));
  const sendUntil = (makeBytes, check) =>
    vi.waitFor(() => (line.send(makeBytes(), source), check()), { timeout: 30_000 });
  const statusHas = (part) => async () => expect(await client.status()).toMatchObject(part);

  await sendUntil(
    () => bytesOf(report(21.5)),
    async () => expect((await client.getTable()).altitudeKm).toBe(21.5),
  );
  expect((await client.status()).platform).toMatchObject({
    latDeg: -33.8,
    lonDeg: 151.2,
    pitchDeg: expect.closeTo(3.581, 3),
    yawDeg: expect.closeTo(-85.944, 3),
  });
  const recording = bytesOf(report(21.5));
  line.send(recording, source);
  line.hangUp?.();
  await sendUntil(() => bytesOf(report(21.5, 0.5)), statusHas({ mutedBy: ["tilt"] }));

  const sent = (Message) => packets.filter(({ header }) => header.msgid === Message.MSG_ID);
  const [command] = sent(common.CommandLong);
  expect(command.protocol.data(command.payload, common.CommandLong)).toMatchObject({
    command: common.MavCmd.SET_MESSAGE_INTERVAL,
    _param1: common.Attitude.MSG_ID,
    targetSystem: 7,
  });
  const [request] = sent(common.RequestDataStream);
  expect(request.protocol.data(request.payload, common.RequestDataStream)).toMatchObject({
    reqStreamId: common.MavDataStream.EXTRA1,
    reqMessageRate: 10,
    startStop: 1,
  });
  expect(command.signature?.matches(KEY)).toBe(encoding === "signed" ? true : undefined);
  if (encoding !== "signed") return;

  const unsigned = Buffer.concat(report(21.5).map(ENCODERS["version 2"]));
  const atLeastFour = expect.toSatisfy((count) => count >= 4);
  const refused = { dropped: { replayed: atLeastFour, unsigned: atLeastFour } };
  await sendUntil(
    () => Buffer.concat([recording, unsigned]),
    statusHas({ mutedBy: ["tilt"], autopilot: refused }),
  );
});
