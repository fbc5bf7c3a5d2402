import { Option, type Command } from "commander";
import { examples } from "../help-examples.js";
import { lazily } from "./lazily.js";
import { arrayOption, correctionsOption, errorsOption, jsonOption } from "./options.js";
import { numberOption, seedOption, traceOption } from "./options.js";
import { typicalPartsOption, wholeNumberIn } from "./options.js";

function withArray(command: Command): Command {
  return command
    .addOption(arrayOption())
    .option("--calibration <file>", "element errors to design around (CSV)")
    .addOption(correctionsOption());
}

export function planCommand(program: Command, name: string, description: string): Command {
  return withArray(program.command(name))
    .description(description)
    .argument("[plan]", "the rings, in YAML or JSON; optional with --weights")
    .option("--weights <file>", "round these weights, made elsewhere, and design none (CSV)")
    .option("--conjugate", "the weights' phases are delays, not advances");
}

function addVerify(program: Command): void {
  const group = "Tolerance to errors that the calibration misses:";
  const ofTrials = (option: Option): Option => option.implies({ trials: 200 }).helpGroup(group);
  planCommand(program, "verify", "push a plan to a simulated array and measure what it radiates")
    .addOption(errorsOption())
    .addOption(typicalPartsOption())
    .addOption(seedOption())
    .addOption(traceOption())
    .addOption(jsonOption())
    .addOption(
      new Option("--trials <n>", "arrays to draw; the options below imply 200")
        .argParser(wholeNumberIn(1, 100_000))
        .helpGroup(group),
    )
    .addOption(
      ofTrials(numberOption("--gain-rms <dB>", "gain error (default: the plan's, or 0.1)", 0, 20)),
    )
    .addOption(
      ofTrials(
        numberOption("--phase-rms <deg>", "phase error (default: the plan's, or 1)", 0, 180),
      ),
    )
    .addOption(
      ofTrials(
        numberOption(
          "--cir <dB>",
          "find how good the calibration must be for this CIR (default: the plan's minCirDb)",
          -200,
          200,
        ),
      ),
    )
    .addHelpText("after", examples("verify examples/minimax.yaml --trials 200"))
    .action(lazily(() => import("../commands/verify.js")));
}

function addLayout(program: Command): void {
  const radius = (flags: string, meaning: string): Option =>
    numberOption(flags, meaning, 0, 20_000).makeOptionMandatory();
  const layout = program
    .command("layout")
    .description("propose a plan: as many rings as will tile an area at a CIR")
    .addOption(radius("--inner-km <km>", "the area's inner radius; 0 for a disc"))
    .addOption(radius("--outer-km <km>", "the area's outer radius"))
    .addOption(
      numberOption(
        "--cir <dB>",
        "the least carrier-to-interference ratio",
        -200,
        200,
      ).makeOptionMandatory(),
    )
    .requiredOption(
      "--channels <n>",
      "frequency channels, which the rings take in turn",
      wholeNumberIn(1, 64),
    )
    .addOption(numberOption("--altitude-km <km>", "the platform's height", 0.001, 2000).default(20))
    .addOption(
      new Option("--earth <shape>", "the Earth's shape").choices(["flat", "round"]).default("flat"),
    )
    .option("--equal-area", "give every ring the same area, not the same CIR")
    .addOption(numberOption("--gain-rms <dB>", "the calibration's gain error to plan for", 0, 20))
    .addOption(numberOption("--phase-rms <deg>", "and its phase error (default: none)", 0, 180));
  withArray(layout)
    .addOption(jsonOption())
    .addHelpText(
      "after",
      examples(
        "layout --inner-km 3 --outer-km 28 --cir 45 --channels 2 --gain-rms 0.05 --phase-rms 0.35 > plan.yaml",
      ),
    )
    .action(lazily(() => import("../commands/layout.js")));
}

export function addDesignCommands(program: Command): void {
  program
    .command("demo")
    .description("verify the paper's five rings and calibrate an array, with no hardware")
    .addOption(jsonOption())
    .addHelpText("after", examples("demo"))
    .action(lazily(() => import("../commands/demo.js")));

  addLayout(program);

  planCommand(program, "synth", "work out a plan's codes and figures")
    .addOption(jsonOption())
    .addOption(new Option("--csv", "print the codes and their weights as CSV").conflicts("json"))
    .addHelpText(
      "after",
      examples("synth examples/minimax.yaml --array examples/powered-array.yaml"),
    )
    .action(lazily(() => import("../commands/synth.js")));

  addVerify(program);

  planCommand(program, "report", "draw a plan, a calibration or both on one offline page")
    .requiredOption("--out <file>", "the page to write (HTML)")
    .addHelpText(
      "after",
      examples(
        "report examples/minimax.yaml --out report.html",
        "report --calibration examples/calibration.csv --out calibration.html",
      ),
    )
    .action(lazily(() => import("../commands/report.js")));
}
