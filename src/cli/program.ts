import { createRequire } from "node:module";
import { Command, Option } from "commander";
import { arrayOption, baudOption, correctionsOption, errorsOption, jsonOption } from "./options.js";
import { numberIn, portOption, repeated, seedOption } from "./options.js";

const { version } = createRequire(import.meta.url)("ringbeam/package.json") as { version: string };

/** Each command's code loads only when it runs, so that help is quick. */
function lazily<Args extends unknown[]>(
  load: () => Promise<{ run: (...args: Args) => Promise<void> }>,
): (...args: Args) => Promise<void> {
  return async (...args) => (await load()).run(...args);
}

function planCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument("<plan>", "the rings, in YAML or JSON")
    .addOption(arrayOption())
    .option("--calibration <file>", "element errors to design around (CSV)")
    .addOption(correctionsOption());
}

function addDesignCommands(program: Command): void {
  program
    .command("demo")
    .description("verify the paper's five rings, with no hardware and no files")
    .addOption(jsonOption())
    .action(lazily(() => import("./commands/demo.js")));

  planCommand(program, "synth", "work out a plan's codes and figures")
    .addOption(jsonOption())
    .action(lazily(() => import("./commands/synth.js")));

  planCommand(program, "verify", "push a plan to a simulated array and measure what it radiates")
    .addOption(errorsOption())
    .addOption(seedOption())
    .addOption(jsonOption())
    .action(lazily(() => import("./commands/verify.js")));
}

function addBenchCommands(program: Command): void {
  planCommand(program, "push", "load a plan into an array")
    .addOption(portOption().makeOptionMandatory())
    .addOption(baudOption())
    .option("--unmute", "undo the muting and the watchdog that a controller left behind")
    .addOption(jsonOption())
    .action(lazily(() => import("./commands/push.js")));

  const chance = (flag: string, meaning: string): Option =>
    new Option(`${flag} <chance>`, meaning).argParser(numberIn(0, 1)).helpGroup("Faults, 0 to 1:");
  program
    .command("sim")
    .description("be an array on a pseudo-terminal")
    .requiredOption("--link <path>", "a link to make to it; repeat for several bridges", repeated)
    .option("--dump <file>", "keep the codes that it radiates in this file (JSON)")
    .addOption(arrayOption())
    .addOption(errorsOption())
    .addOption(baudOption("pace the line at this baud rate (default: unpaced)"))
    .addOption(seedOption())
    .addOption(chance("--byte-loss", "of each byte vanishing"))
    .addOption(chance("--byte-corruption", "of each byte having a bit flipped"))
    .addOption(chance("--frame-duplication", "of each burst of bytes coming twice"))
    .addOption(chance("--reboot-chance", "of the board restarting at a request"))
    .action(lazily(() => import("./commands/sim.js")));

  program
    .command("ports")
    .description("list this machine's serial ports")
    .addOption(jsonOption())
    .action(lazily(() => import("./commands/ports.js")));
}

export function buildProgram(): Command {
  const program = new Command("ringbeam")
    .description("Ring-shaped cells from a vertical array under a high-altitude platform.")
    .version(version)
    .exitOverride()
    .addHelpText(
      "after",
      '\nStart with "ringbeam demo". Exit codes: 0 done, 1 failed or plan not met, 2 bad input.',
    );
  addDesignCommands(program.commandsGroup("Design:"));
  addBenchCommands(program.commandsGroup("On the bench:"));
  return program;
}
