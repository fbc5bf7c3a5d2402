import { expect, test } from "vitest";
import { sleep } from "../../../hal/clock.js";
import { VirtualClock } from "../../../sim/virtual-clock.js";
import { Scheduler } from "../../../src/control/runtime/scheduler.js";

/** `skew` turns the delay that was asked for into the one that the timer really takes. */
function schedule(tasks, skew = (delayMs) => delayMs) {
  const clock = new VirtualClock();
  const skewed = { nowMs: () => clock.nowMs(), after: (ms, fire) => clock.after(skew(ms), fire) };
  const [starts, faults] = [[], []];
  const recording = tasks.map((task) => ({
    ...task,
    run() {
      starts.push([task.name, clock.nowMs()]);
      return task.run?.(clock);
    },
  }));
  const scheduler = new Scheduler(skewed, recording, (name) => faults.push(name));
  scheduler.start();
  return { clock, scheduler, starts, faults };
}

test("timers that fire late add up to no drift", async () => {
  const { clock, starts } = schedule([{ name: "a", periodMs: 10 }], (ms) => ms + 3);
  await clock.advance(10_005);
  expect(starts).toHaveLength(1001);
  expect(starts.at(-1)).toEqual(["a", 10_003]);
});

test("a timer that fires early starts nothing early", async () => {
  const { clock, starts } = schedule([{ name: "a", periodMs: 10 }], (ms) => (ms > 1 ? ms - 1 : ms));
  await clock.advance(35);
  expect(starts.map(([, atMs]) => atMs)).toEqual([0, 10, 20, 30]);
});

test("tasks that are due together start in order of priority", async () => {
  const { clock, starts } = schedule([
    { name: "high", periodMs: 20 },
    { name: "low", periodMs: 10 },
  ]);
  await clock.advance(20);
  expect(starts.map(([name]) => name)).toEqual(["high", "low", "low", "high", "low"]);
});

test("a task that outlasts its period is not run twice at once, and is counted", async () => {
  const slow = { name: "slow", periodMs: 10, run: (clock) => sleep(clock, 25) };
  const { clock, scheduler, starts } = schedule([slow]);
  await clock.advance(65);
  expect(starts.map(([, atMs]) => atMs)).toEqual([0, 30, 60]);
  expect(scheduler.counters.slow).toMatchObject({ runs: 3, overruns: 4 });
});

test("a stalled process skips the deadlines it missed, with no burst", async () => {
  const { clock, scheduler } = schedule([{ name: "a", periodMs: 10 }], () => 45);
  await clock.advance(45);
  expect(scheduler.counters.a).toEqual({ runs: 2, overruns: 3, worstLateMs: 35 });
});

test("a task that throws is reported and runs again, until stop", async () => {
  const failing = { name: "a", periodMs: 10, run: () => Promise.reject(new Error("no")) };
  const { clock, scheduler, faults } = schedule([failing]);
  await clock.advance(15);
  scheduler.stop();
  await clock.advance(100);
  expect(faults).toEqual(["a", "a"]);
});
