import { signingMethods } from "../../../protocol/controller-methods.js";
import { describeMethods } from "../../../protocol/method.js";
import { validate } from "../../input/validate.js";
import { parsePlan, placeSchema } from "../../rings/plan.js";
import { digestOf } from "../array/digest.js";
import type { Controller } from "../controller.js";
import { design } from "../planning/design.js";
import { calibrationCommandsOf } from "./calibration-commands.js";
import { withEarlierPlan, withoutRing, withPlan, withRing } from "./edits.js";
import { currentSetup, makeChange } from "./make-change.js";
import { controllerMethods, type Commands } from "./methods.js";
import { setPlatformOf } from "./set-platform.js";

const CONTROLLER_PROTOCOL = 1;

/** What each method does. Each joins its queue before its first await, which keeps their order. */
export function commandsOf(controller: Controller): Commands {
  const { activeSetup, ground, muting, previews, tracker } = controller;
  const { changes } = activeSetup;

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
      return makeChange(controller, revision, (setup) => withPlan(setup, plan));
    },
    setRing: (ring, revision) => makeChange(controller, revision, (setup) => withRing(setup, ring)),
    removeRing: (name, revision) =>
      makeChange(controller, revision, (setup) => withoutRing(setup, name)),
    rollback: (revision) => makeChange(controller, revision, withEarlierPlan),
    ...calibrationCommandsOf(controller),

    preview(value) {
      const plan = parsePlan(value);
      const earlierChanges = changes.drained();
      return previews.run(async () => {
        await earlierChanges;
        const { synthesizePreview } = controller.options;
        const setup = { ...currentSetup(controller), plan };
        const { array } = tracker.surroundings;
        const { table, unmet } = await design(synthesizePreview, setup, array, "accept");
        return { ...table, digest: digestOf(table), unmet };
      });
    },

    setPlatform: setPlatformOf(controller),
    locate: (place) => ground.locate(validate(placeSchema, place)),
    footprint: () => ground.footprint(),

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
