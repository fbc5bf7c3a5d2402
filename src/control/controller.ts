import { EventEmitter } from "node:events";
import type { Clock } from "../../hal/clock.js";
import { RpcError } from "../../protocol/rpc-error.js";
import type { ArraySpec } from "../array/array-file.js";
import type { Hardware } from "../rig/hardware.js";
import { hardwareOf } from "./array/link-state.js";
import { Muting } from "./array/muting.js";
import { ArrayReconciler } from "./array/reconciler.js";
import { ActiveSetup } from "./planning/active-setup.js";
import type { Synthesizer } from "./planning/synthesis-job.js";
import { Platform } from "./platform/platform.js";
import { TiltGuard, type TiltLimits } from "./platform/tilt-guard.js";
import { edgeErrorM, Tracker, type Surroundings } from "./platform/tracker.js";
import { makeEvent, type ControllerEvent, type Raise } from "./runtime/events.js";
import { Scheduler } from "./runtime/scheduler.js";
import { WorkQueue } from "./runtime/work-queue.js";
import type { Folder } from "./state/folder.js";
import { withDeadlines } from "./state/folder-deadlines.js";
import { Store } from "./state/store.js";
import { arrayStatus, ringStatuses, type PlatformStatus, type Status } from "./status.js";

export interface ControllerSettings extends TiltLimits {
  readonly toleranceM: number;
  readonly staleAfterS: number;
  readonly muteAfterS?: number | undefined;
  readonly muteDuringChange?: boolean | undefined;
}

export interface ControllerOptions extends ControllerSettings {
  readonly clock: Clock;
  readonly folder: Folder;
  readonly connect: () => Promise<Hardware>;
  readonly synthesize: Synthesizer;
  /** What `preview` designs for until an array has been seen. */
  readonly assumedArray: ArraySpec;
}

const PERIOD_MS = 1000;
const HEARTBEATS_PER_WATCHDOG = 4;
const MAX_QUEUED_COMMANDS = 64;
const MAX_RECENT_EVENTS = 5;

/** The controller's parts, and the periodic tasks that keep them true. It does no I/O itself. */
export class Controller {
  readonly news = new EventEmitter<{ event: [ControllerEvent]; telemetry: [Status] }>();
  /** Everything that replaces the setup takes its turn here. */
  readonly changes = new WorkQueue(MAX_QUEUED_COMMANDS);
  readonly reconciler: ArrayReconciler;
  readonly activeSetup: ActiveSetup;
  readonly muting: Muting;
  readonly platform: Platform;
  readonly tiltGuard: TiltGuard;
  readonly #folder: Folder;
  readonly #tracker: Tracker;
  readonly #scheduler: Scheduler;
  readonly #startMs: number;
  #recentEvents: ControllerEvent[] = [];
  #wasStale = false;
  #diskProblem: string | null = null;

  constructor(private readonly options: ControllerOptions) {
    const { clock, muteAfterS = 0 } = options;
    const muteAfterMs = 1000 * muteAfterS;
    const heartbeatMs = Math.min(PERIOD_MS, muteAfterMs / HEARTBEATS_PER_WATCHDOG || Infinity);
    const folder = (this.#folder = withDeadlines(options.folder, clock));
    this.#startMs = clock.nowMs();
    this.reconciler = new ArrayReconciler({
      connect: options.connect,
      wantMuted: () => this.muting.causes.length > 0,
      raise: this.raise,
      muteAfterMs,
      muteDuringChange: options.muteDuringChange ?? false,
    });
    this.activeSetup = new ActiveSetup(
      this.reconciler,
      options.synthesize,
      new Store(folder, this.raise),
    );
    this.muting = new Muting(this.reconciler, folder, this.raise);
    this.platform = new Platform(clock);
    this.tiltGuard = new TiltGuard(this.platform, this.muting, options, this.raise);
    this.#tracker = new Tracker(this.activeSetup, options.toleranceM, this.raise);

    const tasks = [
      // One request is both the heartbeat and the check of the live digest.
      { name: "heartbeat", periodMs: heartbeatMs, run: () => this.reconciler.check() },
      { name: "tracking", periodMs: PERIOD_MS, run: () => this.follow() },
      { name: "storage", periodMs: PERIOD_MS, run: () => this.#saveWhatIsBehind() },
      { name: "telemetry", periodMs: PERIOD_MS, run: () => this.#sendTelemetry() },
    ];
    this.#scheduler = new Scheduler(clock, tasks, (task, error) => {
      // A missing array or a failing disk has been reported, and the next run tries again.
      if (!(error instanceof RpcError)) this.raise("fault", `${task}: ${String(error)}`);
    });
  }

  async load(): Promise<void> {
    // A process killed before its last sync leaves names that a power cut would still take back.
    await this.#folder.sync().catch(() => {});
    await this.activeSetup.load();
    await this.muting.load();
  }

  /** The array is connected in the background. */
  start(): void {
    this.#scheduler.start();
  }

  async stop(): Promise<void> {
    this.#scheduler.stop();
    await this.reconciler.stop();
  }

  readonly raise: Raise = (name, message) => {
    const event = makeEvent(name, message, this.#uptimeS);
    if (event.level !== "info") {
      this.#recentEvents = [...this.#recentEvents, event].slice(-MAX_RECENT_EVENTS);
    }
    this.news.emit("event", event);
  };

  get surroundings(): Surroundings {
    const { setup } = this.activeSetup;
    const { state, health } = this.reconciler;
    const array = hardwareOf(state)?.spec ?? setup.table?.array ?? this.options.assumedArray;
    const reported = new Set(health?.deadElements ?? setup.deadElements);
    return {
      array,
      deadElements: [...reported]
        .filter((element) => element <= array.elements)
        .sort((a, b) => a - b),
      altitudeKm: this.platform.reading("altitudeKm") ?? setup.altitudeKm,
    };
  }

  /** Brings the table up to date with the altitude and the array, if it is not. */
  async follow(): Promise<void> {
    if (this.#tracker.hasWork(this.surroundings)) await this.#followInTurn();
  }

  readonly #followInTurn = this.changes.shared(async () => {
    await this.reconciler.hardware();
    await this.#tracker.follow(this.surroundings);
    await this.activeSetup.save().catch(({ code, message }: RpcError) => {
      throw new RpcError(code, `${message}. The rings follow the platform all the same`);
    });
  });

  get followingProblem(): string | null {
    return this.#tracker.problem(this.surroundings);
  }

  status(): Status {
    const { state } = this.reconciler;
    const { table } = this.activeSetup.setup;
    const platform = this.#platformStatus();
    const mutedBy = this.muting.causes;
    const hasStrayed = platform.edgeErrorM > this.options.toleranceM;
    const problems = [
      "reason" in state ? state.reason : null,
      this.followingProblem ??
        (hasStrayed ? `an edge is ${platform.edgeErrorM.toFixed(0)} m from its place` : null),
      this.#diskProblem,
      ...this.activeSetup.problems,
    ];
    return {
      state: state.name,
      problems: problems.filter((problem) => problem !== null),
      muted: mutedBy.length > 0,
      mutedBy,
      ...this.activeSetup.summary,
      rings: ringStatuses(table, platform),
      array: arrayStatus(this.reconciler),
      platform,
      queued: this.changes.length,
      tasks: this.#scheduler.counters,
      uptimeS: this.#uptimeS,
      recentEvents: this.#recentEvents,
    };
  }

  get #uptimeS(): number {
    return Math.round(this.options.clock.nowMs() - this.#startMs) / 1000;
  }

  #platformStatus(): PlatformStatus {
    const { platform, activeSetup, options } = this;
    const { altitudeKm } = this.surroundings;
    const { ageS, tiltDeg } = platform;
    const fromBeforeRestart = altitudeKm !== platform.reading("altitudeKm");
    return {
      altitudeKm,
      pitchDeg: platform.reading("pitchDeg"),
      rollDeg: platform.reading("rollDeg"),
      tiltDeg,
      tiltWarning: this.tiltGuard.isWarning,
      ageS,
      stale: fromBeforeRestart || (ageS ?? 0) > options.staleAfterS,
      edgeErrorM: edgeErrorM(activeSetup.setup, altitudeKm),
    };
  }

  #sendTelemetry(): void {
    const status = this.status();
    const { stale } = status.platform;
    if (stale && !this.#wasStale) this.raise("platformStale", "the platform's last report is old");
    this.#wasStale = stale;
    this.news.emit("telemetry", status);
  }

  readonly #saveInTurn = this.changes.shared(() => this.activeSetup.save());

  async #saveWhatIsBehind(): Promise<void> {
    try {
      await this.muting.save();
      if (this.activeSetup.diskIsBehind) await this.#saveInTurn();
      this.#diskProblem = null;
    } catch (error) {
      const { message } = error as Error;
      if (this.#diskProblem === null) this.raise("stateNotSaved", message);
      this.#diskProblem = message;
    }
  }
}
