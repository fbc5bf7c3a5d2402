// The whole `calibrate` command, against `sim` on a pseudo-terminal paced at 115,200 baud.
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { MAIN, onBench, wireMs } from "./tools.js";

const READINGS = 15_000;

export function run() {
  return onBench(async ({ path, start }) => {
    writeFileSync(path("array.yaml"), "beams: 5\n");
    await start(
      "sim",
      "--link",
      path("port"),
      "--array",
      path("array.yaml"),
      "--typical-parts",
      "--baud",
      "115200",
    );
    const flags = [
      "--port",
      path("port"),
      "--out",
      path("out.csv"),
      "--max-readings",
      `${READINGS}`,
      "--json",
    ];
    const startMs = performance.now();
    const { stdout } = await promisify(execFile)(process.execPath, [MAIN, "calibrate", ...flags]);
    const wholeMs = performance.now() - startMs;
    const { readingMs, link } = JSON.parse(stdout);
    const busierMs = wireMs(Math.max(link.bytesSent, link.bytesReceived));
    const bothMs = wireMs(link.bytesSent + link.bytesReceived);
    return [
      { figure: `taking ${READINGS} readings at 115,200 baud`, value: readingMs / 1000, unit: "s" },
      {
        figure: "  over the wire time of the busier direction",
        value: readingMs / busierMs,
        unit: "×",
        note: `${link.bytesSent} bytes out, ${link.bytesReceived} back`,
      },
      {
        figure: "  the whole command, over that of both directions",
        value: wholeMs / bothMs,
        unit: "×",
      },
    ];
  });
}
