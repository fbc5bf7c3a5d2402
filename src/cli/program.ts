import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { addBenchCommands } from "./declarations/bench-commands.js";
import { addDesignCommands } from "./declarations/design-commands.js";
import { addFlightCommands } from "./declarations/flight-commands.js";
import { addFootprint } from "./declarations/ground-commands.js";
import { print } from "./output.js";

/** Commander's own `version` wants the number up front, which every command would pay to read. */
function showVersion(): never {
  const { version } = createRequire(import.meta.url)("ringbeam/package.json") as {
    version: string;
  };
  print(version);
  throw new CommanderError(0, "commander.version", version);
}

export function buildProgram(): Command {
  const program = new Command("ringbeam")
    .description("Ring-shaped cells from a vertical array under a high-altitude platform.")
    .option("-V, --version", "output the version number")
    .on("option:version", showVersion)
    .commandsGroup("Help:")
    .helpCommand(true)
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .exitOverride()
    .addHelpText(
      "after",
      '\nStart with "ringbeam demo". "ringbeam help COMMAND" gives options and an example.\nExit codes: 0 done, 1 failed or plan not met, 2 bad input.',
    );
  addDesignCommands(program.commandsGroup("Design:"));
  addFootprint(program);
  addBenchCommands(program.commandsGroup("On the bench:"));
  addFlightCommands(program.commandsGroup("In flight:"));
  return program;
}
