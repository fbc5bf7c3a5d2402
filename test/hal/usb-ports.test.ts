import { SerialPort } from "serialport";
import { expect, onTestFinished, test, vi } from "vitest";
import { openPseudoTerminal } from "../../sim/pseudo-terminal.js";
import { parseArray } from "../../src/array/array-file.js";
import { connectArray, synthesize } from "../../src/index.js";
import { checkPorts } from "../../src/rig/hardware.js";
import { codesOf } from "../support/board.js";
import { chipBench } from "./adar1000/bench.js";

const TWO_BRIDGES = { driver: "adar1000", elements: 20, selectsPerPort: 1 };

/** A test has no USB devices, so the system's list of ports is made up. */
function listPorts(ports) {
  const spy = vi.spyOn(SerialPort, "list").mockResolvedValue(ports);
  onTestFinished(() => spy.mockRestore());
}

test("bridges named by serial number are found in whatever order the system lists them", async () => {
  const { device } = chipBench(TWO_BRIDGES);
  const ports = [];
  for (const [port, serialNumber] of ["E661AA", "E661BB"].entries()) {
    const { path, line } = await openPseudoTerminal();
    onTestFinished(() => line.close());
    device.attach(port, line);
    ports.unshift({ path, serialNumber });
  }
  listPorts(ports);
  const array = await connectArray(["usb:E661AA", "usb:e661bb"], { array: TWO_BRIDGES });
  const table = synthesize({ rings: [{ innerDeg: 40, outerDeg: 65 }] }, { array: array.spec });
  await array.push(table);
  await array.close();
  expect(device.radiating()).toEqual(codesOf(table));
});

test.each([
  ["usb:NONE", /^usb:NONE: no device has this serial number.*ringbeam ports/],
  ["usb:0001", /^usb:0001: \S+ttyACM0 and \S+ttyACM1 share this serial number/],
  ["usb:", /^usb:: no serial number; write usb:SERIAL/],
])("%s is refused", async (port, message) => {
  listPorts([0, 1].map((n) => ({ path: `/none/ttyACM${n}`, serialNumber: "0001" })));
  await expect(connectArray(port)).rejects.toThrow(message);
});

test.each([
  [["/dev/ttyACM0", "/dev/ttyACM1"], [/^\/dev\/ttyACM0, \/dev\/ttyACM1: .*usb:SERIAL/]],
  [["/dev/ttyUSB3", "usb:E661BB"], [/^\/dev\/ttyUSB3: /]],
  [["usb:E661AA", "/dev/serial/by-id/usb-Pico_E661BB-if00"], []],
])("the warning for bridges on %j", (ports, warnings) => {
  expect(checkPorts(parseArray(TWO_BRIDGES), ports)).toEqual(
    warnings.map((words) => expect.stringMatching(words)),
  );
});

test("a single port needs no serial number", () => {
  expect(checkPorts(parseArray({}), ["/dev/ttyACM0"])).toEqual([]);
});
