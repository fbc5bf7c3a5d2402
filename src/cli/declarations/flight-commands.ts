import { Option, type Command } from "commander";
import { examples } from "../help-examples.js";
import { maxReadingsOption, probePathOption } from "./calibrate-command.js";
import { addFly } from "./ground-commands.js";
import { addAutopilotOptions, latOption, lonOption, mapFileOption } from "./ground-options.js";
import { lazily } from "./lazily.js";
import { arrayOption, baudOption, correctionsOption, errorsOption, jsonOption } from "./options.js";
import { traceOption, typicalPartsOption } from "./options.js";
import { keyFileOption, numberOption, portOption, repeated, wholeNumberIn } from "./options.js";

const DAY_S = 86_400;

function addServe(program: Command): void {
  const serve = program
    .command("serve")
    .description("run the controller, which keeps the wanted table on the array")
    .addOption(portOption())
    .addOption(new Option("--sim", "drive a simulated array").conflicts("port"))
    .requiredOption(
      "--listen <address>",
      "host:port, a socket's path or serial:DEVICE; may be repeated",
      repeated,
    )
    .requiredOption("--state <folder>", "where the plan and the muting are kept")
    .addOption(
      new Option("--socket-mode <mode>", "660 lets the group use a Unix socket too")
        .choices(["600", "660"])
        .default("600"),
    )
    .addOption(keyFileOption())
    .addOption(arrayOption())
    .addOption(errorsOption().conflicts("port"))
    .addOption(typicalPartsOption().conflicts("port"))
    .addOption(baudOption("the array's baud rate (default: 115200; unpaced with --sim)"))
    .addOption(baudOption("that of a serial: address (default: 115200)", "--listen-baud"))
    .addOption(traceOption("log the array's decoded traffic"))
    .optionsGroup("In flight:")
    .addOption(
      numberOption("--tolerance-m <m>", "how far an edge given in km may stray", 1, 1e5).default(
        50,
      ),
    )
    .addOption(
      numberOption("--stale-after-s <s>", "when the platform's report is old", 0.1, DAY_S).default(
        60,
      ),
    )
    .addOption(numberOption("--tilt-warn-deg <deg>", "warn past this tilt", 0.001, 180))
    .addOption(numberOption("--tilt-mute-deg <deg>", "mute past this tilt", 0.001, 180))
    .addOption(
      new Option("--mount <kind>", "whether the array leans with the airframe or hangs level")
        .choices(["airframe", "level"])
        .default("airframe"),
    )
    .option("--mute-in-zone", "mute while tilt or drift carries a beam into a keep-out zone")
    .addOption(
      numberOption("--mute-if-stale-s <s>", "mute while pitch or roll is this old", 0.1, DAY_S),
    )
    .addOption(
      numberOption(
        "--mute-after-s <s>",
        "have the board mute if the controller is silent this long",
        0.5,
        DAY_S,
      ),
    )
    .addOption(
      numberOption(
        "--recalibrate-every-s <s>",
        "follow drift through a beam that no ring uses",
        0.1,
        DAY_S,
      ),
    )
    .addOption(probePathOption())
    .option("--mute-during-change", "hide a commit that does not reach all chips at once")
    .addHelpText(
      "after",
      examples(
        "serve --sim --listen ./ctl.sock --state state",
        "serve --port /dev/ttyACM0 --listen ./ctl.sock --state state --mavlink serial:/dev/ttyAMA0",
      ),
    )
    .action(lazily(() => import("../commands/serve.js")));
  addAutopilotOptions(serve);
}

/** A subcommand named as the method is, which also answers to `set-plan` for `setPlan`. */
function method(ctl: Command, name: string, description: string, exampleArguments = ""): Command {
  const command = ctl
    .command(name)
    .description(description)
    .addHelpText("after", examples(`ctl --connect ./ctl.sock ${name} ${exampleArguments}`.trim()));
  const hyphenated = name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  if (hyphenated !== name) command.alias(hyphenated);
  return command.action(async () => (await import("../commands/ctl.js")).run(command));
}

function change(ctl: Command, name: string, description: string, exampleArguments = ""): Command {
  const anyRevision = wholeNumberIn(0, Number.MAX_SAFE_INTEGER);
  return method(ctl, name, description, exampleArguments).option(
    "--expect-revision <n>",
    "refuse if another change has come first",
    anyRevision,
  );
}

/** The controller checks a reading, since it acts on the good ones of a report that has a bad one. */
const readingOption = (flags: string, meaning: string): Option =>
  new Option(flags, meaning).argParser((text) =>
    text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text,
  );

function addCtl(program: Command): void {
  const ctl = program
    .command("ctl")
    .description("command a running controller")
    .configureHelp({ ...program.configureHelp(), showGlobalOptions: true })
    .addOption(
      new Option("--connect <address>", "as given to serve --listen")
        .env("RINGBEAM_CONTROLLER")
        .makeOptionMandatory(),
    )
    .addOption(keyFileOption())
    .addOption(baudOption("that of a serial: address (default: 115200)"))
    .addOption(traceOption())
    .addOption(
      numberOption("--timeout-s <s>", "how long to wait for the answer (default: 120)", 0.1, DAY_S),
    )
    .addOption(jsonOption())
    .addHelpText(
      "after",
      examples(
        "ctl --connect ./ctl.sock status",
        "ctl --connect 127.0.0.1:7400 setPlan examples/ground.yaml",
      ),
    );
  const plan = ["<plan>", "the rings, in YAML or JSON"] as const;

  method(ctl, "status", "show the controller, the array and the platform");
  method(ctl, "describe", "list the controller's methods");
  method(ctl, "getPlan", "print the plan in force");
  method(ctl, "getTable", "show the table in force");
  method(
    ctl,
    "preview",
    "show what a plan would give, and change nothing",
    "examples/ground.yaml",
  ).argument(...plan);
  change(ctl, "setPlan", "replace the plan", "examples/ground.yaml").argument(...plan);
  change(
    ctl,
    "setRing",
    "add a ring, or replace the one of that name",
    "town --inner-km 4 --outer-km 8",
  )
    .argument("<name>")
    .addOption(numberOption("--inner-km <km>", "the inner edge, on the ground", 0, 20_000))
    .addOption(numberOption("--outer-km <km>", "the outer edge, on the ground", 0, 20_000))
    .addOption(numberOption("--inner-deg <deg>", "the inner edge, from nadir", 0, 90))
    .addOption(numberOption("--outer-deg <deg>", "the outer edge, from nadir", 0, 90))
    .addOption(numberOption("--center-deg <deg>", "the paper's θ₀", 0, 90))
    .addOption(numberOption("--tau-deg <deg>", "the paper's τ", 0, 180))
    .addOption(numberOption("--alpha <alpha>", "the paper's α (default: 1)", 0, 1))
    .option(
      "--channel <name>",
      "its frequency channel; rings that share one interfere (default: A)",
    );
  change(ctl, "removeRing", "remove a ring", "town").argument("<name>");
  change(ctl, "setCalibration", "replace the known element errors", "examples/calibration.csv")
    .argument("<file>", "element errors to design around (CSV)")
    .addOption(correctionsOption());
  method(
    ctl,
    "calibrate",
    "measure the array through its own receiver, and put the result in force",
    "--max-readings 60000",
  ).addOption(maxReadingsOption());
  change(ctl, "rollback", "return to the plan before");
  method(ctl, "setPlatform", "report where the platform is", "--altitude-km 21.5 --pitch-deg 1")
    .addOption(readingOption("--altitude-km <km>", "its height"))
    .addOption(readingOption("--pitch-deg <deg>", "its pitch"))
    .addOption(readingOption("--roll-deg <deg>", "its roll"))
    .addOption(readingOption("--yaw-deg <deg>", "its heading, clockwise from north"))
    .addOption(readingOption("--lat-deg <deg>", "its latitude, north positive"))
    .addOption(readingOption("--lon-deg <deg>", "its longitude, east positive"));
  method(
    ctl,
    "locate",
    "show which cell a place lies in now, and what it receives",
    "--lat-deg 35.1 --lon-deg -106",
  )
    .addOption(latOption().makeOptionMandatory())
    .addOption(lonOption().makeOptionMandatory());
  method(ctl, "footprint", "map the cells and zones as they lie now", "--out now.kml").addOption(
    mapFileOption(),
  );
  method(ctl, "mute", "silence the array at once, until unmute");
  method(ctl, "unmute", "let the array radiate again");
  method(ctl, "subscribe", "print telemetry and events until interrupted");
  method(ctl, "watch", "show one live screen of the controller until interrupted");
}

export function addFlightCommands(program: Command): void {
  addServe(program);
  addCtl(program);
  addFly(program);
}
