import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import { InputError } from "../../input/input-error.js";
import type { Controller } from "../controller.js";
import type { Change } from "../planning/change.js";

/** More than 50 reports a second bring during the longest synthesis. */
const MAX_UNANSWERED = 65_536;

/**
 * A report is acted on as it arrives, whatever the load. Its answer waits until the array has
 * followed its tilt and its position, and its altitude or a later one.
 */
export function setPlatformOf(controller: Controller): (report: unknown) => Promise<Change> {
  const { platform, guards, tracker, activeSetup } = controller;
  let unanswered = 0;

  async function follow(): Promise<void> {
    const [muting, tracking] = [guards.update(), tracker.follow()];
    if (unanswered >= MAX_UNANSWERED) {
      await muting;
      const cause = `${MAX_UNANSWERED} reports wait for their answers`;
      throw new RpcError(ErrorCode.busy, `${cause}; this one is acted on all the same`);
    }
    unanswered++;
    await Promise.all([muting, tracking]).finally(() => unanswered--);
  }

  return async (report) => {
    const { taken, nil, faults } = platform.report(report);
    if (faults.length > 0) {
      const outcome = await follow().then(
        () => (taken.length > 0 ? [`Acted on all the same: ${taken.join(", ")}`] : []),
        ({ message }: Error) => [`Besides: ${message}`],
      );
      throw new InputError([...faults, ...outcome].join(". "));
    }
    await follow();
    const { summary } = activeSetup;
    const warnings = [
      ...(tracker.failureReason === null ? [] : [tracker.failureReason]),
      ...nil.map((name) => `${name} is nil, so its last reading stands`),
      ...summary.warnings,
    ];
    return { ...summary, warnings };
  };
}
