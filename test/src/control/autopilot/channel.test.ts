import { expect, test } from "vitest";
import { linePair } from "../../../../sim/line-pair.js";
import { VirtualClock } from "../../../../sim/virtual-clock.js";
import { keepOpen } from "../../../../src/control/autopilot/channel.js";
import { allowedAutopilot } from "../../../../src/control/service/mavlink.js";

test("a line is opened again when it is missing, closed or dead, and not once it is let go", async () => {
  const clock = new VirtualClock();
  const [heard, farEnds] = [[], []];
  let attempts = 0;
  const open = async () => {
    if (++attempts < 3) throw new Error("no such device");
    const [near, far] = linePair("radio");
    farEnds.push(far);
    return near;
  };
  const channel = keepOpen("serial:radio", open, clock, {
    onStart: () => {},
    onOpen: () => heard.push("open"),
    onBytes: (bytes) => heard.push(bytes[0]),
    onPause: () => heard.push("pause"),
    onFault: (reason) => heard.push(reason),
  });
  await clock.advance(2500);
  farEnds[0].write(Uint8Array.of(7));
  await clock.advance(100);
  expect(heard.splice(0)).toEqual(["no such device", "no such device", "open", 7, "pause"]);
  await farEnds[0].close();
  await clock.advance(17_500);
  expect(heard.filter((news) => news !== "pause")).toEqual([
    expect.stringMatching(/^serial:radio: /),
    "open",
    "serial:radio: nothing came for 15 s",
    "open",
  ]);
  channel.close();
  await clock.advance(60_000);
  expect(attempts).toBe(5);
});

const [OWN, OF_COMMANDS] = [Uint8Array.of(1), Uint8Array.of(2)];

test.each([
  ["udp:127.0.0.1:14550", {}, undefined],
  ["tcp:[::1]:5760", { ofCommands: OF_COMMANDS }, OF_COMMANDS],
  ["udp:0.0.0.0:14550", { own: OWN, ofCommands: OF_COMMANDS }, OWN],
  ["serial:/dev/ttyS0", { ofCommands: OF_COMMANDS }, undefined],
  ["serial:/dev/ttyS0", { own: OWN }, OWN],
])("%s with keys %j is signed with %j", (address, keys, passphrase) => {
  expect(allowedAutopilot(address, keys).passphrase).toBe(passphrase);
});

test.each([
  ["udp:0.0.0.0:14550", /other machines could steer the array/],
  ["tcp:autopilot.invalid:5760", /other machines could steer the array/],
  ["127.0.0.1:14550", /write udp:host:port, tcp:host:port or serial:DEVICE/],
  ["udp:14550", /is not a MAVLink address/],
  ["serial:", /is not a MAVLink address/],
])("%s is refused with no key", (address, message) => {
  expect(() => allowedAutopilot(address, {})).toThrow(message);
});
