import type { Command } from "commander";
import { lazily } from "./lazily.js";
import { arrayOption, correctionsOption, errorsOption, jsonOption, seedOption } from "./options.js";

export function planCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument("<plan>", "the rings, in YAML or JSON")
    .addOption(arrayOption())
    .option("--calibration <file>", "element errors to design around (CSV)")
    .addOption(correctionsOption());
}

export function addDesignCommands(program: Command): void {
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
