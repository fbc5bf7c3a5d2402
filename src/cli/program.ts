import { createRequire } from "node:module";
import { Command } from "commander";
import { addBenchCommands } from "./bench-commands.js";
import { addDesignCommands } from "./design-commands.js";
import { addFlightCommands } from "./flight-commands.js";
import { addFootprint } from "./ground-commands.js";

const { version } = createRequire(import.meta.url)("ringbeam/package.json") as { version: string };

export function buildProgram(): Command {
  const program = new Command("ringbeam")
    .description("Ring-shaped cells from a vertical array under a high-altitude platform.")
    .version(version)
    .commandsGroup("Help:")
    .helpCommand(true)
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .exitOverride()
    .addHelpText(
      "after",
      '\nStart with "ringbeam demo". Exit codes: 0 done, 1 failed or plan not met, 2 bad input.',
    );
  addDesignCommands(program.commandsGroup("Design:"));
  addFootprint(program);
  addBenchCommands(program.commandsGroup("On the bench:"));
  addFlightCommands(program.commandsGroup("In flight:"));
  return program;
}
