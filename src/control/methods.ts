import { declareControllerMethods } from "../../protocol/controller-methods.js";
import type { Handlers } from "../../protocol/method.js";
import type { CalibrationInput } from "../array/calibration.js";
import type { PlanInput, RingInput } from "../rings/plan.js";
import type { Table, TableFigures } from "../synthesis/table.js";
import type { PlatformReport } from "./platform.js";
import type { Status } from "./status.js";

/** The answer to a change, once the array has confirmed it and it is on disk. */
export interface Change {
  readonly revision: number;
  readonly digest: string;
  /** Null while there is no plan. */
  readonly figures: TableFigures | null;
  readonly warnings: readonly string[];
}

export interface Preview extends Table {
  readonly digest: string;
  /** Why `setPlan` would refuse this plan; empty if it would not. */
  readonly unmet: readonly string[];
}

export const controllerMethods = declareControllerMethods<{
  plan: PlanInput;
  ring: RingInput;
  calibration: CalibrationInput;
  platform: PlatformReport;
  table: Table;
  status: Status;
  change: Change;
  preview: Preview;
}>();

export type ControllerMethods = typeof controllerMethods;

/** All that does not depend on who is asking. */
export type Commands = Omit<Handlers<ControllerMethods>, "subscribe" | "unsubscribe">;
