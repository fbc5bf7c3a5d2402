import { Option, type Command } from "commander";
import { baudOption, numberOption, wholeNumberIn } from "./options.js";

export const latOption = (): Option =>
  numberOption("--lat-deg <deg>", "latitude, north positive", -90, 90);

export const lonOption = (): Option =>
  numberOption("--lon-deg <deg>", "longitude, east positive", -180, 360);

export const mapFileOption = (): Option =>
  new Option("--out <file>", "write it to a .geojson or .kml file (default: print GeoJSON)");

export function addAutopilotOptions(serve: Command): void {
  serve
    .optionsGroup("With an autopilot:")
    .option("--mavlink <address>", "udp:host:port to listen on, tcp:host:port or serial:DEVICE")
    .addOption(
      numberOption(
        "--ground-altitude-m <m>",
        "the ground's height above the sea (default: 0)",
        -500,
        9000,
      ),
    )
    .option(
      "--mavlink-system <id>",
      "follow this system (default: the first)",
      wholeNumberIn(1, 255),
    )
    .option(
      "--mavlink-key-file <file>",
      "the passphrase that signs its frames (default: --key-file)",
    )
    .addOption(baudOption("that of a serial: address (default: 115200)", "--mavlink-baud"));
}
