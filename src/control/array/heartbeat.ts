import type { Clock } from "../../../hal/clock.js";
import { PERIOD_MS, type Part } from "../runtime/part.js";
import type { PeriodicTask } from "../runtime/scheduler.js";
import { LineQuality } from "./line-quality.js";
import type { ArrayReconciler } from "./reconciler.js";

const HEARTBEATS_PER_WATCHDOG = 4;

/** Checks the array on time, which also feeds its watchdog, and says what is wrong with the link. */
export class Heartbeat implements Part {
  readonly tasks: readonly PeriodicTask[];
  readonly #line: LineQuality;
  #bootId: number | undefined;

  constructor(
    private readonly reconciler: ArrayReconciler,
    clock: Clock,
    muteAfterMs: number,
  ) {
    const periodMs = Math.min(PERIOD_MS, muteAfterMs / HEARTBEATS_PER_WATCHDOG || Infinity);
    this.tasks = [{ name: "heartbeat", periodMs, run: () => this.#beat() }];
    this.#line = new LineQuality(clock);
  }

  get problems(): (string | null)[] {
    const { state } = this.reconciler;
    return ["reason" in state ? state.reason : null, this.#line.problem];
  }

  async #beat(): Promise<void> {
    const { array } = await this.reconciler.check();
    const { bootId } = this.reconciler.health!;
    // An array that restarts misses requests through no fault of the line.
    if (bootId !== this.#bootId) this.#line.skip(array.counters);
    else this.#line.sample(array.counters);
    this.#bootId = bootId;
  }
}
