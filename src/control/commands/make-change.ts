import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { ArraySpec } from "../../array/array-file.js";
import type { Controller } from "../controller.js";
import type { Change } from "../planning/change.js";
import type { IfUnmet } from "../planning/design.js";
import type { PackedCalibration } from "../state/packed-calibration.js";
import type { Accuracy, Setup } from "../state/setup.js";

/** The setup in force, with the altitude and the dead elements as they are now. */
export function currentSetup({ activeSetup, tracker }: Controller): Setup {
  const { deadElements, altitudeKm } = tracker.surroundings;
  return { ...activeSetup.setup, deadElements, altitudeKm };
}

/** Edits the setup in its turn, and puts the result in force as the next revision. */
export function makeChange(
  controller: Controller,
  expectedRevision: number | undefined,
  edit: (setup: Setup, array: ArraySpec) => Setup | Promise<Setup>,
  ifUnmet: IfUnmet = "refuse",
): Promise<Change> {
  const { activeSetup, reconciler, raise } = controller;
  return activeSetup.changes.run(async () => {
    const { revision } = activeSetup.setup;
    if (expectedRevision !== undefined && expectedRevision !== revision) {
      const cause = `the revision is ${revision}, not ${expectedRevision}; read the plan again`;
      throw new RpcError(ErrorCode.staleRevision, cause);
    }
    const { spec } = await reconciler.hardware();
    const edited = { ...(await edit(currentSetup(controller), spec)), revision: revision + 1 };
    await activeSetup.replace(edited, spec, ifUnmet);

    const { summary, unmet } = activeSetup;
    raise("changed", `revision ${summary.revision}, table ${summary.digest}`);
    if (unmet.length > 0) raise("requirementUnmet", unmet.join("; "));
    return { ...summary, warnings: [...unmet, ...summary.warnings] };
  });
}

/** Replaces the calibration with the one that `calibrationFor` gives for the array, in its turn. */
export function changeCalibration(
  controller: Controller,
  expectedRevision: number | undefined,
  calibrationFor: (array: ArraySpec) => Promise<PackedCalibration>,
  accuracy: Accuracy = { errorLeftDb: null },
): Promise<Change> {
  const edit = async (setup: Setup, array: ArraySpec): Promise<Setup> => ({
    ...setup,
    calibration: await calibrationFor(array),
    calibrated: { dateMs: controller.options.dateMs(), ...accuracy },
  });
  // The live table suffers from these errors anyway, so one designed around them is better.
  return makeChange(controller, expectedRevision, edit, "accept");
}
