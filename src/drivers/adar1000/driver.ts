import { Codebook } from "../../../hal/adar1000/codebook.js";
import { portCount } from "../../../hal/adar1000/settings.js";
import type { Driver } from "../driver.js";
import { describeFeed } from "./chip-wiring.js";
import { adar1000Schema, parseAdar1000, type Adar1000Spec } from "./file-keys.js";

export const adar1000: Driver<Adar1000Spec, typeof adar1000Schema> = {
  hardware: "ADAR1000 chips",
  schema: adar1000Schema,
  foreignKeyAdvice: "the ADAR1000's states are its own; leave the key out",
  watchdog: false,
  speaksArrayProtocol: false,
  parse: parseAdar1000,
  states: (spec) => new Codebook(spec).states,
  portCount,
  describeFeed,
};
