import type { BeamArray } from "../array.js";
import { measureChecks } from "./measure-checks.js";
import type { Probe } from "./probe.js";
import { protocolChecks } from "./protocol-checks.js";
import { sessionChecks } from "./session-checks.js";
import type { Check } from "./subject.js";

/** All that docs/protocol.md asks of a board, beyond what every kind of array must do. */
export const boardChecks = (probe: Probe, { receiver }: BeamArray): Check[] => [
  ...sessionChecks(probe),
  ...protocolChecks(probe),
  ...(receiver ? measureChecks(probe, receiver) : []),
];
