import { uniformStates } from "../../../hal/states.js";
import type { Driver } from "../driver.js";
import { boardSchema, parseBoard, type BoardSpec } from "./file-keys.js";

export const board: Driver<BoardSpec, typeof boardSchema> = {
  hardware: "boards",
  schema: boardSchema,
  watchdog: true,
  speaksArrayProtocol: true,
  parse: parseBoard,
  states: uniformStates,
  portCount: () => 1,
};
