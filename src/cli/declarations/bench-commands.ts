import { Option, type Command } from "commander";
import { examples } from "../help-examples.js";
import { addCalibrate } from "./calibrate-command.js";
import { planCommand } from "./design-commands.js";
import { lazily } from "./lazily.js";
import { arrayOption, baudOption, errorsOption, jsonOption, numberOption } from "./options.js";
import { portOption, repeated, seedOption, traceOption } from "./options.js";
import { typicalPartsOption, wholeNumberIn } from "./options.js";

export function addBenchCommands(program: Command): void {
  planCommand(program, "push", "load a plan into an array")
    .addOption(portOption().makeOptionMandatory())
    .addOption(baudOption())
    .addOption(traceOption())
    .option("--unmute", "undo the muting and the watchdog that a controller left behind")
    .addOption(jsonOption())
    .addHelpText(
      "after",
      examples(
        "push examples/paper-five.yaml --port /dev/ttyACM0",
        "push examples/figures/one-ring.yaml --array examples/adar1000-8.yaml --port /dev/ttyACM0",
      ),
    )
    .action(lazily(() => import("../commands/push.js")));

  addCalibrate(program);

  const chance = (flag: string, meaning: string): Option =>
    numberOption(`${flag} <chance>`, meaning, 0, 1).helpGroup("Faults, 0 to 1:");
  program
    .command("sim")
    .description("run a simulated array on a pseudo-terminal")
    .requiredOption(
      "--link <path>",
      "the path to give to --port; repeat for several bridges",
      repeated,
    )
    .option("--dump <file>", "keep the codes that it radiates in this file (JSON)")
    .addOption(arrayOption())
    .addOption(errorsOption())
    .addOption(typicalPartsOption())
    .addOption(
      new Option("--receiver <reads>", "what a board's own receiver reads")
        .choices(["iq", "power", "none"])
        .default("iq"),
    )
    .addOption(
      numberOption(
        "--noise-db <dB>",
        "receivers' noise, against one element (default: -60)",
        -200,
        60,
      ),
    )
    .option("--nanovna <path>", "also be a NanoVNA that hears the array, and link this to it")
    .addOption(
      new Option(
        "--scpi <port>",
        "also be a SCPI analyser on this port of 127.0.0.1; 0 for any",
      ).argParser(wholeNumberIn(0, 65_535)),
    )
    .addOption(baudOption("pace the line at this baud rate (default: unpaced)"))
    .addOption(traceOption())
    .addOption(seedOption())
    .addOption(chance("--byte-loss", "of each byte vanishing"))
    .addOption(chance("--byte-corruption", "of each byte having a bit flipped"))
    .addOption(chance("--frame-duplication", "of each burst of bytes coming twice"))
    .addOption(chance("--reboot-chance", "of the board restarting at a request"))
    .addHelpText(
      "after",
      examples(
        "sim --link ./array --typical-parts",
        "sim --link ./poor --baud 115200 --byte-corruption 0.01",
      ),
    )
    .action(lazily(() => import("../commands/sim.js")));

  program
    .command("selftest")
    .description("test a board or chips, and put their table back")
    .addOption(portOption().makeOptionMandatory())
    .addOption(arrayOption())
    .addOption(baudOption())
    .addOption(traceOption())
    .option("--radiate", "let test tables go on the air, without asking")
    .option("--no-radiate", "leave out the checks that radiate, without asking")
    .addOption(jsonOption())
    .addHelpText("after", examples("selftest --port /dev/ttyUSB0 --no-radiate"))
    .action(lazily(() => import("../commands/selftest.js")));

  program
    .command("ports")
    .description("list this machine's serial ports")
    .addOption(jsonOption())
    .addHelpText("after", examples("ports"))
    .action(lazily(() => import("../commands/ports.js")));
}
