import { setImmediate as promisesSettled } from "node:timers/promises";
import type { CancelTimer, Clock } from "../hal/clock.js";

interface Timer {
  readonly dueMs: number;
  readonly fire: () => void;
}

const RUN_LIMIT_MS = 3_600_000;

/** A clock that moves only when told to, and lets promises settle after each timer. */
export class VirtualClock implements Clock {
  #nowMs = 0;
  /** Soonest first; timers due together fire in the order they were set. */
  #timers: Timer[] = [];

  nowMs(): number {
    return this.#nowMs;
  }

  after(delayMs: number, fire: () => void): CancelTimer {
    const timer = { dueMs: this.#nowMs + Math.max(0, delayMs), fire };
    this.#timers.splice(this.#timers.findLastIndex((t) => t.dueMs <= timer.dueMs) + 1, 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  async advance(durationMs: number): Promise<void> {
    const endMs = this.#nowMs + durationMs;
    do await promisesSettled();
    while (this.#fireNext(endMs));
    this.#nowMs = endMs;
  }

  /** Moves time on until the work ends. The work must wait on nothing but this clock. */
  async run<T>(work: Promise<T>): Promise<T> {
    const endMs = this.#nowMs + RUN_LIMIT_MS;
    let ended = false;
    const end = (): void => void (ended = true);
    work.then(end, end);
    do await promisesSettled();
    while (!ended && this.#fireNext(endMs));
    if (!ended) throw new Error("the work is still waiting after an hour of virtual time");
    return work;
  }

  #fireNext(endMs: number): boolean {
    const timer = this.#timers[0];
    if (!timer || timer.dueMs > endMs) return false;
    this.#timers.shift();
    this.#nowMs = timer.dueMs;
    timer.fire();
    return true;
  }
}
