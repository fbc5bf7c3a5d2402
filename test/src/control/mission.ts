import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { encode } from "@msgpack/msgpack";
import { sleep } from "../../../hal/clock.js";
import { packTable } from "../../../hal/table-loading.js";
import { ErrorCode } from "../../../protocol/rpc-error.js";
import { BoardTables } from "../../../sim/board-tables.js";
import { randomIndex } from "../../../sim/random.js";
import { parseArray, statesOf } from "../../../src/array/array-file.js";
import { codesOf } from "../../support/board.js";
import { ControllerRig } from "../../support/controller.js";
import { ACTIONS, PLANS, TILT_MUTE_DEG } from "./mission-actions.js";
import { MuteBooks, PlanBooks } from "./mission-books.js";

const ARRAY = { elements: 48, beams: 4 };
const [READINGS, RECALIBRATE_EVERY_S] = [300, 15];
const SHAPE = { ...ARRAY, states: statesOf(parseArray(ARRAY)) };
const [STEPS, SILENT_WITHIN_MS, SETTLED_WITHIN_S] = [25, 100, 120];

/** One seeded flight: random commands and faults, then calm, then a power cut. */
class Mission {
  plans = new PlanBooks();
  operator = new MuteBooks("operator");
  tilt = new MuteBooks("tilt");
  causes = [this.operator, this.tilt];
  unplugs = 0;
  violation;

  constructor(seed, tally) {
    // Odd and even seeds both, and few, since each round costs as much as a mission.
    const recalibrateEveryS = seed % 15 === 0 ? RECALIBRATE_EVERY_S : undefined;
    this.rig = new ControllerRig({
      array: ARRAY,
      seed,
      tiltMuteDeg: TILT_MUTE_DEG,
      recalibrateEveryS,
    });
    this.random = this.rig.random;
    this.tally = tally;
    this.hasSoundLine = seed % 2 === 0;
    this.rig.device.onChange(() => {
      const isSilenced = this.causes.some(({ hasSilenced }) => hasSilenced);
      if (isSilenced && this.rig.radiating.length > 0) this.violation ??= "a muted array radiated";
    });
  }

  pick = (choices) => choices[randomIndex(this.random, choices.length)];
  chance = (probability) => this.random() < probability;

  /** Resolves to `{result}` or, for a refusal, `{error}`. After a crash it resolves to neither. */
  async ask(method, ...params) {
    try {
      return { result: await this.client[method](...params) };
    } catch (error) {
      const isFault = error.code === ErrorCode.internal && !/thread died/.test(error.message);
      if (isFault || error.code === ErrorCode.busy) this.violation ??= error.message;
      if (error.message.startsWith("in doubt")) this.tally.doubts++;
      return error.code === undefined ? {} : { error };
    }
  }

  async send(method, params, asNotification) {
    if (!asNotification) return this.ask(method, ...params);
    this.notifier.write(encode([2, method, params]));
    return {};
  }

  async change(...call) {
    this.plans.unanswered.add(call);
    const { result, error } = await this.ask(...call);
    if (error) this.plans.refused(call, error);
    if (!result) return;
    if (result.measured) this.tally.calibrations++;
    if (/in force was kept/.test(result.warnings)) return void this.plans.unanswered.delete(call);
    this.plans.made(call);
    if (result.revision !== this.plans.inForce.revision)
      this.violation ??= "a revision was skipped";
  }

  /** One at a time, since a second would rightly be refused as busy. */
  async calibrate() {
    const isRunning = [...this.plans.unanswered].some(([method]) => method === "calibrate");
    if (!isRunning) await this.change("calibrate", READINGS);
  }

  async mute({ asNotification }) {
    const acknowledged = this.operator.begin();
    this.expectSilence(this.operator);
    if ((await this.send("mute", [], asNotification)).result) acknowledged();
  }

  async unmute() {
    const { acknowledged, refused } = this.operator.end();
    const { result, error } = await this.ask("unmute");
    if (result) acknowledged();
    if (!error) return;
    refused(error);
    this.expectSilence(this.operator);
  }

  async report(readings, { asNotification = false } = {}) {
    const isTilted = readings.pitchDeg > TILT_MUTE_DEG;
    const acknowledged = isTilted ? this.tilt.begin() : undefined;
    if (isTilted) this.expectSilence(this.tilt);
    else if ("pitchDeg" in readings) this.tilt.release();
    if ((await this.send("setPlatform", [readings], asNotification)).result) acknowledged?.();
  }

  unplug() {
    this.unplugs++;
    void this.rig.unplug();
  }

  /** Holds the array to the deadline, if the cause, the controller and a sound line all last. */
  expectSilence(books) {
    const { rig, unplugs } = this;
    if (!books.holds || !this.hasSoundLine || !rig.plugged) return;
    const [{ lapses }, { life }, wasRadiating] = [books, rig, rig.radiating.length > 0];
    rig.clock.after(SILENT_WITHIN_MS, () => {
      if (!life.alive || books.lapses !== lapses || this.unplugs !== unplugs) return;
      if (rig.radiating.length > 0) this.violation ??= `muting by ${books.cause} came late`;
      if (wasRadiating) this.tally.timedMutes++;
      books.hasSilenced = true;
    });
  }

  checkCommit(live) {
    const whole = [[], ...this.rig.synthesized.map((table) => table.rings)];
    const isLive = (table) => isDeepStrictEqual(packTable(table, SHAPE), live);
    if (!whole.findLast(isLive)) this.violation ??= "a commit gave a mixed table";
    this.tally.commits++;
  }

  async restart({ cutsPower = this.chance(0.5), mayCrash = this.chance(0.1) } = {}) {
    const { rig } = this;
    await this.client?.close();
    await sleep(rig.clock, 200);
    for (const books of this.causes) books.crashed();
    if (cutsPower) rig.disk.cutPower(this.random);
    Object.assign(rig.disk, { stepMs: 1, onOperation() {} });
    // The next crash may fall while the state is being read.
    rig.stepsToCrash = mayCrash ? 1 + randomIndex(this.random, 20) : Infinity;
    await Promise.race([rig.boot(), sleep(rig.clock, 200)]);
    rig.stepsToCrash = Infinity;
    if (!rig.life.alive) return this.restart();
    this.client = await rig.connect({ timeoutMs: 600_000 });
    this.notifier = rig.dial();
    const [status, isSynced] = [await this.client.status(), !rig.disk.failing.has("sync")];
    this.plans.restarted(rig.life.controller.activeSetup.setup, isSynced);
    for (const books of this.causes) books.restarted(status, isSynced);
  }

  async fly() {
    const { rig, random } = this;
    await this.restart();
    // Most start on the air, so that there is something to silence.
    if (this.chance(0.8)) await this.change("setPlan", this.pick(PLANS));
    if (!this.hasSoundLine) {
      rig.faults.frameLoss = 0.3 * random();
      rig.faults.frameDuplication = 0.3 * random();
      rig.faults.byteCorruption = 0.002 * random();
      rig.device.rebootChance = 0.02 * random();
    }
    for (let step = 0; step < STEPS; step++) {
      void this.pick(ACTIONS)(this);
      await sleep(rig.clock, random() * this.pick([0, 30, 300, 2000]));
      if (!rig.life.alive) await this.restart();
    }
    const status = await this.calm();
    await this.audit(status);
    // With no problem shown, the disk has caught up, and nothing is in doubt any more.
    this.plans.inDoubt = [];
    for (const books of this.causes) books.holdsAfterRestart = status.mutedBy.includes(books.cause);
    rig.crash();
    await this.restart({ cutsPower: true, mayCrash: false });
    assert.equal(this.violation, undefined);
  }

  /** Ends every fault, and gives the status once it has shown nothing amiss for two heartbeats. */
  async calm() {
    const { rig } = this;
    Object.assign(rig.faults, { frameLoss: 0, frameDuplication: 0, byteCorruption: 0 });
    Object.assign(rig, { plugged: true, stepsToCrash: Infinity });
    Object.assign(rig, { synthesisMs: 20, synthesisDeaths: 0 });
    rig.device.rebootChance = 0;
    rig.disk.heal();
    rig.disk.onOperation = () => {};
    void this.report({ altitudeKm: 20 });
    let [status, last] = [];
    const isWell = ({ state, problems, queued, calibration }) =>
      state === "ready" && !problems.length && !queued && calibration.progress === null;
    for (let waitedS = 0; waitedS < SETTLED_WITHIN_S; waitedS += 2) {
      await sleep(rig.clock, 2000);
      [last, status] = [status, rig.life.controller.status()];
      if (last && isWell(last) && isWell(status) && !rig.disk.running) break;
    }
    assert.deepEqual([status.state, status.problems], ["ready", []]);
    return status;
  }

  async audit(status) {
    const { rig } = this;
    const table = await this.client.getTable();
    assert.equal(this.plans.unanswered.size, 0, "a change was never answered");
    this.plans.audit(rig.life.controller.activeSetup.setup);
    for (const books of this.causes) books.audit(status);
    assert.equal(status.array.digest, status.digest);
    assert.ok(status.platform.edgeErrorM < 50, "the rings did not follow the platform");
    assert.deepEqual(rig.radiating, table && !status.muted ? codesOf(table) : []);
    assert.ok(!rig.eventNames.includes("fault") && !rig.eventNames.includes("stateDamaged"));
    // A board that does not answer is rightly blamed on its own cable.
    const blamesReceiver = (message) => /cable/.test(message) && !/no answer to/.test(message);
    const doubted = rig.events.filter(
      ({ name, message }) => name === "calibrationRejected" && blamesReceiver(message),
    );
    assert.deepEqual(doubted, [], "a fault of the line was taken for the receiver's");
  }
}

/** Flies each seed, and counts what was put to the test. `commit` stands in for the board's own. */
export async function flyMissions(firstSeed, seeds, commit) {
  const tally = { commits: 0, timedMutes: 0, doubts: 0, calibrations: 0 };
  const original = Object.getOwnPropertyDescriptor(BoardTables.prototype, "commit");
  for (let seed = firstSeed; seed < firstSeed + seeds; seed++) {
    const mission = new Mission(seed, tally);
    BoardTables.prototype.commit = function (...params) {
      (commit ?? original.value).apply(this, params);
      mission.checkCommit(this.live);
    };
    try {
      await mission.rig.clock.run(mission.fly());
    } catch (cause) {
      const replay = `FIRST_SEED=${seed} SEEDS=1 npx vitest run missions`;
      const fault = mission.violation ?? cause.message;
      throw new Error(`seed ${seed}: ${fault}\nReplay: ${replay}`, { cause });
    } finally {
      Object.defineProperty(BoardTables.prototype, "commit", original);
    }
  }
  return tally;
}
