import { listSerialPorts } from "../../../hal/line/serial-ports.js";
import { print, printJson } from "../output.js";
import { columns } from "../text/columns.js";

export async function run(flags: { readonly json?: boolean }): Promise<void> {
  const ports = await listSerialPorts();
  if (flags.json) return printJson(ports);
  if (ports.length === 0) return print('No serial ports. "ringbeam sim" makes one to try.');
  const rows = ports.map(({ path, manufacturer = "", serialNumber = "" }) => [
    path,
    manufacturer,
    serialNumber,
  ]);
  print(...columns([["Port", "Maker", "Serial number"], ...rows], 3));
}
