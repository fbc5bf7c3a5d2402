import { signingMethods } from "../../../protocol/controller-methods.js";
import { describeMethods } from "../../../protocol/method.js";
import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { ArraySpec } from "../../array/array-file.js";
import { parseCalibration } from "../../array/calibration.js";
import { parsePlan } from "../../rings/plan.js";
import { digestOf } from "../array/digest.js";
import type { Controller } from "../controller.js";
import type { Change } from "../planning/change.js";
import type { Setup } from "../state/setup.js";
import { withEarlierPlan, withoutRing, withPlan, withRing } from "./edits.js";
import { controllerMethods, type Commands } from "./methods.js";

const CONTROLLER_PROTOCOL = 1;

/** What each method does. Every command takes its place in the queue before its first await. */
export function commandsOf(controller: Controller): Commands {
  const { changes, reconciler, muting, activeSetup, platform } = controller;

  const setupNow = (): Setup => {
    const { deadElements, altitudeKm } = controller.surroundings;
    return { ...activeSetup.setup, deadElements, altitudeKm };
  };

  const change = (
    expectedRevision: number | undefined,
    edit: (setup: Setup, array: ArraySpec) => Setup,
  ): Promise<Change> =>
    changes.run(async () => {
      const { revision } = activeSetup.setup;
      if (expectedRevision !== undefined && expectedRevision !== revision) {
        const cause = `the revision is ${revision}, not ${expectedRevision}; read the plan again`;
        throw new RpcError(ErrorCode.staleRevision, cause);
      }
      const { spec } = await reconciler.hardware();
      await activeSetup.replace({ ...edit(setupNow(), spec), revision: revision + 1 }, spec);
      const { summary } = activeSetup;
      controller.raise("changed", `revision ${summary.revision}, table ${summary.digest}`);
      return summary;
    });

  return {
    status: () => controller.status(),
    describe: () => ({
      name: "ringbeam",
      protocol: CONTROLLER_PROTOCOL,
      methods: describeMethods({ ...controllerMethods, ...signingMethods }),
    }),
    getPlan: () => activeSetup.setup.plan,
    getTable: () => activeSetup.setup.table,

    setPlan(value, revision) {
      const plan = parsePlan(value);
      return change(revision, (setup) => withPlan(setup, plan));
    },
    setRing: (ring, revision) => change(revision, (setup) => withRing(setup, ring)),
    removeRing: (name, revision) => change(revision, (setup) => withoutRing(setup, name)),
    rollback: (revision) => change(revision, withEarlierPlan),
    setCalibration: (rows, revision) =>
      change(revision, (setup, array) => ({
        ...setup,
        calibration: parseCalibration(rows, array),
      })),

    preview(value) {
      const plan = parsePlan(value);
      return changes.run(async () => {
        const { table, unmet } = await activeSetup.design(
          setupNow(),
          plan,
          controller.surroundings.array,
        );
        return { ...table, digest: digestOf(table), unmet };
      });
    },

    async setPlatform(report) {
      platform.report(report);
      await Promise.all([controller.tiltGuard.update(), controller.follow()]);
      const { summary } = activeSetup;
      const problem = controller.followingProblem;
      return problem === null ? summary : { ...summary, warnings: [problem, ...summary.warnings] };
    },

    async mute() {
      await muting.mute();
      return { muted: true };
    },
    async unmute() {
      await changes.run(muting.prepareUnmute());
      return { muted: muting.causes.length > 0 };
    },
  };
}
