import { Option, type Command } from "commander";
import { examples } from "../help-examples.js";
import { lazily } from "./lazily.js";
import { arrayOption, baudOption, jsonOption, numberOption, portOption } from "./options.js";
import { repeated, traceOption, wholeNumberIn } from "./options.js";

export const maxReadingsOption = (): Option =>
  new Option(
    "--max-readings <n>",
    "take up to this many (default: three minutes' worth, or fewer)",
  ).argParser(wholeNumberIn(1, 1e9));

export const probePathOption = (): Option =>
  new Option(
    "--probe-path <file>",
    "the gain and phase from each element to the receiver (CSV; default: equal)",
  );

const MEASURED =
  "Touchstone files, with {element}, {beam}, {phase_code}, {attenuation_code}, {phase_deg} or {attenuation_db} where their names differ; repeat for several sweeps";

const EXAMPLES = examples(
  "calibrate --port /dev/ttyACM0 --out calibration.csv",
  "calibrate --port /dev/ttyACM0 --array array.yaml --probe nanovna:/dev/ttyACM1 --out calibration.csv",
  "calibrate --measured 'bench/ch{element}.s2p' --array array.yaml --out calibration.csv",
);

export function addCalibrate(program: Command): void {
  const calibrate = program
    .command("calibrate")
    .description("measure an array's errors, and write its calibration")
    .requiredOption("--out <file>", "where to write the calibration (CSV)")
    .addOption(arrayOption())
    .addOption(jsonOption());

  const measuring = [
    portOption(),
    baudOption(),
    traceOption(),
    maxReadingsOption(),
    probePathOption().conflicts("probeAngleDeg"),
    numberOption(
      "--probe-angle-deg <deg>",
      "the receiver is a distant antenna at this angle from nadir",
      0,
      180,
    ),
    new Option(
      "--probe <address>",
      "read an analyser: nanovna:DEVICE or scpi://host:port",
    ).conflicts("probeCommand"),
    numberOption(
      "--probe-frequency-mhz <MHz>",
      "where the analyser measures (default: the array's frequencyMHz)",
      0.001,
      1e6,
    ),
    new Option(
      "--probe-command <command>",
      "read a program that answers each line with I and Q, or a power in dB",
    ),
  ];
  for (const option of measuring) calibrate.addOption(option.helpGroup("Measuring an array:"));

  calibrate
    .addOption(
      new Option("--measured <pattern>", MEASURED)
        .argParser(repeated)
        .conflicts(measuring.map((option) => option.attributeName()))
        .helpGroup("From an analyser's files, with no array connected:"),
    )
    .addHelpText("after", EXAMPLES)
    .action(lazily(() => import("../commands/calibrate.js")));
}
