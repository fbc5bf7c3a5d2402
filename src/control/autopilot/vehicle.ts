import type { Clock } from "../../../hal/clock.js";
import type { Frame } from "../../../protocol/mavlink/frame.js";
import type { MavlinkMessage } from "../../../protocol/mavlink/messages.js";
import { AttitudeFilter, PositionFilter, type Doubt, type Fix } from "./filters.js";
import { RateMeter } from "./rate-meter.js";
import { isStartingUp } from "./requests.js";

export type VehicleReport = Partial<Fix & Record<"rollDeg" | "pitchDeg" | "yawDeg", number>>;

export interface VehicleListener {
  onReading(reading: VehicleReport): void;
  onDrop(cause: Doubt | "startingUp"): void;
  onRestart(): void;
}

const GPS_3D_FIX = 3;
/** What a heartbeat or the GPS receiver says holds this long, unless it says otherwise. */
const VERDICT_MS = 5000;
const ANSWER_MS = 5000;

/** The one autopilot that is followed. It turns that autopilot's messages into readings. */
export class Vehicle {
  readonly system: number;
  readonly component: number;
  /** Of its latest frame. */
  version: 1 | 2;
  readonly messages: RateMeter;
  /** These two count messages whether they are believed or not. */
  readonly attitudes: RateMeter;
  readonly positions: RateMeter;
  /** Why the latest position was dropped, if it was. */
  positionDoubt: Doubt | null = null;
  readonly #attitudeFilter = new AttitudeFilter();
  readonly #positionFilter: PositionFilter;
  readonly #firstHeardMs: number;
  #startingUntilMs = -Infinity;
  #noFixUntilMs = -Infinity;

  constructor(
    heartbeat: Frame,
    groundAltitudeM: number,
    private readonly clock: Clock,
    private readonly listener: VehicleListener,
  ) {
    ({ system: this.system, component: this.component, version: this.version } = heartbeat);
    this.#firstHeardMs = clock.nowMs();
    this.messages = new RateMeter(clock);
    this.attitudes = new RateMeter(clock);
    this.positions = new RateMeter(clock);
    this.#positionFilter = new PositionFilter(groundAltitudeM);
  }

  /** It has had time to answer a request, and has never sent an attitude or a position. */
  get isWithholding(): boolean {
    const hasSent = Math.min(this.attitudes.ageMs, this.positions.ageMs) < Infinity;
    return !hasSent && this.clock.nowMs() - this.#firstHeardMs > ANSWER_MS;
  }

  receive({ version, message }: Frame): void {
    const nowMs = this.clock.nowMs();
    this.version = version;
    this.messages.mark();
    if (message.name === "HEARTBEAT") {
      this.#startingUntilMs = isStartingUp(message) ? nowMs + VERDICT_MS : -Infinity;
    } else if (message.name === "GPS_RAW_INT") {
      this.#noFixUntilMs = message.fixType < GPS_3D_FIX ? nowMs + VERDICT_MS : -Infinity;
    } else if (message.name === "ATTITUDE" || message.name === "GLOBAL_POSITION_INT") {
      (message.name === "ATTITUDE" ? this.attitudes : this.positions).mark();
      // Until its estimator has settled, an autopilot reports a level attitude and no altitude.
      if (nowMs < this.#startingUntilMs) this.listener.onDrop("startingUp");
      else if (message.name === "ATTITUDE") this.#readAttitude(message);
      else this.#readPosition(message);
    }
  }

  #readAttitude(message: MavlinkMessage & { name: "ATTITUDE" }): void {
    const read = this.#attitudeFilter.read(message);
    if (read === "outOfOrder") return this.listener.onDrop(read);
    this.listener.onReading(read.angles);
    if (!read.isWhole) this.listener.onDrop("badValue");
    if (read.restarted) this.listener.onRestart();
  }

  #readPosition(message: MavlinkMessage & { name: "GLOBAL_POSITION_INT" }): void {
    const hasFix = this.clock.nowMs() >= this.#noFixUntilMs;
    const read = hasFix ? this.#positionFilter.read(message) : "noFix";
    this.positionDoubt = typeof read === "string" ? read : null;
    if (typeof read === "string") this.listener.onDrop(read);
    else this.listener.onReading(read);
  }
}
