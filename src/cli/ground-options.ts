import type { Command } from "commander";
import { numberOption } from "./options.js";

export const withPlace = (command: Command, whose: string): Command =>
  command
    .addOption(numberOption("--lat-deg <deg>", `${whose} latitude, north positive`, -90, 90))
    .addOption(numberOption("--lon-deg <deg>", `${whose} longitude, east positive`, -180, 360));

/** The readings of a platform's report. */
export function withPlatform(command: Command): Command {
  command
    .addOption(numberOption("--altitude-km <km>", "the platform's height", 0.001, 2000))
    .addOption(numberOption("--pitch-deg <deg>", "its pitch, nose up", -180, 180))
    .addOption(numberOption("--roll-deg <deg>", "its roll, right wing down", -180, 180))
    .addOption(numberOption("--yaw-deg <deg>", "its heading, clockwise from north", -360, 360));
  return withPlace(command, "its");
}

export const withMapFile = (command: Command): Command =>
  command.option("--out <file>", "write it to a .geojson or .kml file (default: print GeoJSON)");
