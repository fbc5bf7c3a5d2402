import type { Command } from "commander";
import { examples } from "../help-examples.js";
import { latOption, lonOption, mapFileOption } from "./ground-options.js";
import { lazily } from "./lazily.js";
import { arrayOption, numberOption } from "./options.js";

export function addFootprint(program: Command): void {
  program
    .command("footprint")
    .description("put a plan's cells and zones on a map, for QGIS or Google Earth")
    .argument("<plan>", "the rings, in YAML or JSON")
    .addOption(arrayOption())
    .addOption(mapFileOption())
    .optionsGroup("The platform (default: level, over the plan's station):")
    .addOption(numberOption("--altitude-km <km>", "its height", 0.001, 2000))
    .addOption(numberOption("--pitch-deg <deg>", "its pitch, nose up", -180, 180))
    .addOption(numberOption("--roll-deg <deg>", "its roll, right wing down", -180, 180))
    .addOption(numberOption("--yaw-deg <deg>", "its heading, clockwise from north", -360, 360))
    .addOption(latOption())
    .addOption(lonOption())
    .addHelpText("after", examples("footprint examples/flight.yaml --out cells.kml"))
    .action(lazily(() => import("../commands/footprint.js")));
}

export function addFly(program: Command): void {
  program
    .command("fly")
    .description("play a flight as MAVLink, for a controller to follow")
    .argument(
      "[flight]",
      "time_s, altitude_km and any more columns (CSV; default: a generated day)",
    )
    .requiredOption("--to <address>", "udp:host:port, as given to serve --mavlink")
    .addOption(
      numberOption("--speed <times>", "how much faster than real time", 1, 3000).default(60),
    )
    .option("--key-file <file>", "sign the frames with this passphrase")
    .optionsGroup("The station, for a flight with no positions (default: 35° N, 106° W):")
    .addOption(latOption())
    .addOption(lonOption())
    .addHelpText("after", examples("fly --to udp:127.0.0.1:14550 --speed 120"))
    .action(lazily(() => import("../commands/fly.js")));
}
