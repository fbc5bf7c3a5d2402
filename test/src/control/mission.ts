import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { sleep } from "../../../hal/clock.js";
import { packTable } from "../../../hal/table-loading.js";
import { ErrorCode } from "../../../protocol/rpc-error.js";
import { BoardTables } from "../../../sim/board-tables.js";
import { randomIndex } from "../../../sim/random.js";
import { parseArray, statesOf } from "../../../src/array/array-file.js";
import { codesOf } from "../../support/board.js";
import { ControllerRig, planOf } from "../../support/controller.js";

const ARRAY = { elements: 48, beams: 3 };
const SHAPE = { ...ARRAY, states: statesOf(parseArray(ARRAY)) };
const RINGS = [
  ["a", 0, 8],
  ["a", 3, 10],
  ["b", 12, 19],
  ["b", 13, 21],
  ["c", 25, 40],
].map(([name, innerKm, outerKm]) => ({ name, innerKm, outerKm }));
const PLANS = [[0], [1, 2], [0, 3, 4], [4, 2]].map((picks) => picks.map((n) => RINGS[n]));
const ERRORS = [
  { element: 9, phaseDeg: 45 },
  { phaseCode: 3, gainDb: -1 },
];
const [STEPS, SETTLE_MS] = [25, 30_000];

/** What each change should do to `{revision, plans, rows}`, where the last plan is in force. */
function edited(books, call) {
  const [method, rows] = call;
  const change = method === "setCalibration" ? { rows: rows.length } : editedPlans(books, call);
  return { ...books, ...change, revision: books.revision + 1 };
}

function editedPlans({ plans }, [method, argument]) {
  const plan = plans.at(-1) ?? { rounding: "shaped", rings: [] };
  const { rounding, rings } = plan;
  const others = rings.filter(({ name }) => name !== (argument?.name ?? argument));
  const replaced = rings.map((ring) => (ring.name === argument?.name ? argument : ring));
  const next = {
    setPlan: argument,
    setRing: { rounding, rings: others.length < rings.length ? replaced : [...rings, argument] },
    removeRing: { rounding, rings: others },
  }[method];
  if (method === "rollback") return { plans: plans.slice(0, -1) };
  const unchanged = isDeepStrictEqual(next, plan);
  return { plans: unchanged ? plans : [...plans, next] };
}

/** One seeded flight: random commands and faults, then calm, with an operator keeping the books. */
class Mission {
  books = { revision: 0, plans: [], rows: 0 };
  /** Changes sent and not answered. After a crash, the first may have been made. */
  unanswered = new Set();
  /** Undefined while either would be right. */
  muted = false;
  lastMuting;
  client;
  violation;

  constructor(seed) {
    this.rig = new ControllerRig({ array: ARRAY, seed });
    this.random = this.rig.random;
    this.rig.device.onChange(() => {
      if (this.muted && this.rig.radiating.length > 0) this.violation ??= "a muted array radiated";
    });
  }

  pick = (choices) => choices[randomIndex(this.random, choices.length)];

  checkCommit(live) {
    const whole = [[], ...this.rig.synthesized.map((table) => table.rings)];
    const isLive = (table) => isDeepStrictEqual(packTable(table, SHAPE), live);
    if (!whole.findLast(isLive)) this.violation ??= "a commit gave a mixed table";
  }

  change(...call) {
    this.unanswered.add(call);
    this.client[call[0]](...call.slice(1)).then(
      ({ revision, digest }) => {
        this.unanswered.delete(call);
        this.books = edited(this.books, call);
        if (revision !== this.books.revision) this.violation ??= `revision ${revision}, ${digest}`;
      },
      (error) => this.refused(error) && this.unanswered.delete(call),
    );
  }

  refused(error) {
    if (error.code === ErrorCode.internal) this.violation ??= error.message;
    return error.code !== undefined;
  }

  setMuted(muted) {
    const call = (this.lastMuting = this.client[muted ? "mute" : "unmute"]());
    if (this.muted !== muted) this.muted = undefined;
    call.then(
      () => call === this.lastMuting && (this.muted = muted),
      (error) => this.refused(error),
    );
  }

  actions = [
    () => this.change("setPlan", planOf(...this.pick(PLANS))),
    () => this.change("setPlan", planOf(...this.pick(PLANS))),
    () => this.change("setRing", this.pick(RINGS)),
    () => this.change("removeRing", this.pick(RINGS).name),
    () => this.change("rollback"),
    () => this.change("setCalibration", ERRORS.slice(this.pick([0, 1]))),
    () => this.setMuted(this.random() < 0.5),
    () => this.setMuted(this.random() < 0.5),
    () =>
      this.client.setPlatform({ altitudeKm: this.pick([19, 20]) }).catch((e) => this.refused(e)),
    () => this.rig.device.reboot(this.pick([0, 2000])),
    () => this.rig.device.flipTableBit(),
    () => (this.rig.disk.readOnly = this.random() < 0.2),
    () => (this.rig.disk.full = this.random() < 0.3),
    () => (this.random() < 0.3 ? this.rig.unplug() : (this.rig.plugged = true)),
    () => (this.rig.stepsToCrash = 1 + randomIndex(this.random, 80)),
    () => (this.rig.stepsToCrash = 1 + randomIndex(this.random, 20)),
  ];

  async restart() {
    const { rig } = this;
    await this.client?.close();
    if (this.random() < 0.5) rig.disk.cutPower(this.random);
    // The next crash may fall while the state is being read.
    rig.stepsToCrash = this.random() < 0.1 ? 1 + randomIndex(this.random, 20) : Infinity;
    await sleep(rig.clock, 200);
    await Promise.race([rig.boot(), sleep(rig.clock, 200)]);
    rig.stepsToCrash = Infinity;
    if (!rig.life.alive) return this.restart();
    this.client = await rig.connect({ timeoutMs: 600_000 });
    await this.audit();
  }

  async audit() {
    const [status, plan] = await Promise.all([this.client.status(), this.client.getPlan()]);
    const rings = plan?.rings.map(({ name, innerKm, outerKm }) => ({ name, innerKm, outerKm }));
    const found = plan ? { rounding: plan.rounding, rings } : undefined;
    const [inFlight] = this.unanswered;
    this.unanswered.clear();
    if (inFlight && status.revision > this.books.revision)
      this.books = edited(this.books, inFlight);
    assert.deepEqual(
      [status.revision, found, status.calibrationRows],
      [this.books.revision, this.books.plans.at(-1), this.books.rows],
      "an acknowledged change was lost, or a refused one made",
    );
    assert.equal(status.muted, this.muted ?? status.muted, "an acknowledged muting was lost");
    return status;
  }

  async fly() {
    const { rig, random } = this;
    await this.restart();
    rig.faults.frameLoss = 0.3 * random();
    rig.faults.frameDuplication = 0.3 * random();
    rig.faults.byteCorruption = 0.002 * random();
    rig.device.rebootChance = 0.02 * random();
    for (let step = 0; step < STEPS; step++) {
      void this.pick(this.actions)();
      await sleep(rig.clock, random() * this.pick([0, 30, 300, 2000]));
      if (!rig.life.alive) await this.restart();
    }
    Object.assign(rig.faults, { frameLoss: 0, frameDuplication: 0, byteCorruption: 0 });
    Object.assign(rig, { plugged: true, stepsToCrash: Infinity });
    rig.device.rebootChance = 0;
    Object.assign(rig.disk, { full: false, readOnly: false });
    await sleep(rig.clock, SETTLE_MS);
    assert.equal(this.violation, undefined, this.violation);
    assert.equal(this.unanswered.size, 0, "a change was never answered");
    const status = await this.audit();
    const table = await this.client.getTable();
    assert.deepEqual([status.state, status.problems], ["ready", []]);
    assert.equal(status.array.digest, status.digest);
    assert.ok(status.platform.edgeErrorM < 50, "the rings did not follow the platform");
    assert.deepEqual(rig.radiating, table && !status.muted ? codesOf(table) : []);
    assert.ok(!rig.eventNames.includes("fault") && !rig.eventNames.includes("stateDamaged"));
  }
}

/** Gives the count of commits. `commit` stands in for the board's own. */
export async function flyMission(seed, commit) {
  const mission = new Mission(seed);
  const original = Object.getOwnPropertyDescriptor(BoardTables.prototype, "commit");
  let commits = 0;
  BoardTables.prototype.commit = function (...params) {
    (commit ?? original.value).apply(this, params);
    mission.checkCommit(this.live);
    commits++;
  };
  try {
    await mission.rig.clock.run(mission.fly());
    return commits;
  } catch (cause) {
    const replay = `FIRST_SEED=${seed} SEEDS=1 npx vitest run missions`;
    throw new Error(`seed ${seed}: ${mission.violation ?? cause.message}\nReplay: ${replay}`, {
      cause,
    });
  } finally {
    Object.defineProperty(BoardTables.prototype, "commit", original);
  }
}
