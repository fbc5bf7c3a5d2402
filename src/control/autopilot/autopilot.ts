import type { Clock } from "../../../hal/clock.js";
import { MavlinkDecoder } from "../../../protocol/mavlink/decoder.js";
import { encodeMavlinkFrame, type Frame } from "../../../protocol/mavlink/frame.js";
import type { OutgoingMessage } from "../../../protocol/mavlink/messages.js";
import type { Signing } from "../../../protocol/mavlink/signing.js";
import type { Raise } from "../runtime/events.js";
import { PERIOD_MS, type Part } from "../runtime/part.js";
import type { ChannelListener, Send } from "./channel.js";
import { isFromAutopilot, OWN_COMPONENT, OWN_HEARTBEAT, streamRequests } from "./requests.js";
import { noDrops, silenceAdvice, type AutopilotStatus, type DropCause } from "./status.js";
import { Vehicle, type VehicleReport } from "./vehicle.js";

export interface AutopilotSettings {
  /** The system to follow; the first that is heard if left out. */
  readonly system?: number | undefined;
  readonly groundAltitudeM: number;
  /** With it, only signed frames count. */
  readonly signing?: Signing | undefined;
}

export interface AutopilotOptions extends AutopilotSettings {
  readonly clock: Clock;
  readonly raise: Raise;
  readonly onReading: (reading: VehicleReport) => void;
}

const LOST_AFTER_MS = 5000;
/** A stream that pauses this long is asked for again, this often. */
const ASK_AGAIN_MS = 3000;

/** The MAVLink conversation. It keeps to one autopilot, even a silent one, and does no I/O. */
export class Autopilot implements ChannelListener, Part {
  readonly tasks = [{ name: "autopilot", periodMs: PERIOD_MS, run: () => this.#tick() }];
  readonly #dropped = noDrops();
  readonly #decoder = new MavlinkDecoder(this.#dropped);
  #source = "";
  #vehicle: Vehicle | undefined;
  #send: Send | undefined;
  #sequence = 0;
  #askedMs = -Infinity;
  #state: AutopilotStatus["state"] = "waiting";
  #channelFault: string | undefined;
  #lastRefusal: DropCause | undefined;

  constructor(private readonly options: AutopilotOptions) {}

  onStart(name: string): void {
    this.#source = name;
  }

  onOpen(send: Send): void {
    this.#send = send;
    this.#channelFault = undefined;
    this.#askedMs = -Infinity;
  }

  onBytes(bytes: Uint8Array, reply: Send): void {
    for (const frame of this.#decoder.push(bytes)) this.#receive(frame, reply);
  }

  onPause(reply: Send): void {
    for (const frame of this.#decoder.flush()) this.#receive(frame, reply);
  }

  onFault(reason: string): void {
    this.#channelFault = reason;
    this.#lose();
  }

  get problems(): string[] {
    if (this.#state !== "following") return [this.#silence];
    const { positionDoubt: doubt, isWithholding } = this.#vehicle!;
    if (isWithholding) {
      return ["the autopilot sends no attitude or position, though asked; set their rates on it"];
    }
    if (doubt === "noFix") return ["the autopilot has no position fix"];
    return doubt === "badValue"
      ? ["the autopilot's position is off the globe or under the ground; check --ground-altitude-m"]
      : [];
  }

  get status(): AutopilotStatus {
    const vehicle = this.#vehicle;
    return {
      source: this.#source,
      state: this.#state,
      system: vehicle?.system ?? null,
      component: vehicle?.component ?? null,
      version: vehicle?.version ?? null,
      signed: this.options.signing !== undefined,
      attitudeHz: vehicle?.attitudes.rateHz ?? 0,
      positionHz: vehicle?.positions.rateHz ?? 0,
      dropped: { ...this.#dropped },
    };
  }

  get #silence(): string {
    const advice = silenceAdvice(this.#lastRefusal, this.#dropped);
    return `no autopilot is heard: ${this.#channelFault ?? `${this.#source}: ${advice}`}`;
  }

  /** Some autopilots and routers send nothing until they hear a heartbeat. */
  #tick(): void {
    this.#transmit(OWN_HEARTBEAT);
    if (this.#vehicle && this.#vehicle.messages.ageMs > LOST_AFTER_MS) this.#lose();
  }

  #receive(frame: Frame, reply: Send): void {
    const verdict = this.options.signing?.check(frame) ?? "authentic";
    if (verdict !== "authentic") return this.#refuse(verdict);
    const vehicle = (this.#vehicle ??= this.#adopt(frame));
    if (frame.system !== vehicle?.system || frame.component !== vehicle.component) {
      return this.#refuse("otherSender");
    }
    vehicle.receive(frame);
    this.#send = reply;
    this.#channelFault = this.#lastRefusal = undefined;
    if (this.#state !== "following") {
      this.#state = "following";
      this.#askedMs = -Infinity;
      this.options.raise("autopilotFound", `following system ${vehicle.system} on ${this.#source}`);
    }
    this.#askForStreams(vehicle);
  }

  #refuse(cause: DropCause): void {
    this.#dropped[cause]++;
    this.#lastRefusal = cause;
  }

  #adopt(frame: Frame): Vehicle | undefined {
    const { system = frame.system, groundAltitudeM, clock, raise, onReading } = this.options;
    const { message } = frame;
    if (frame.system !== system || message.name !== "HEARTBEAT" || !isFromAutopilot(message)) {
      return undefined;
    }
    return new Vehicle(frame, groundAltitudeM, clock, {
      onReading,
      onDrop: (cause) => this.#dropped[cause]++,
      onRestart: () => raise("autopilotRestarted", "the autopilot's clock has started again"),
    });
  }

  /** A request sets the rate, so streams that flow are left alone after the first. */
  #askForStreams({ system, component, attitudes, positions }: Vehicle): void {
    const nowMs = this.options.clock.nowMs();
    const isMissing = Math.max(attitudes.ageMs, positions.ageMs) > ASK_AGAIN_MS;
    const isDue = isMissing ? nowMs - this.#askedMs >= ASK_AGAIN_MS : this.#askedMs === -Infinity;
    if (!isDue) return;
    this.#askedMs = nowMs;
    for (const request of streamRequests(system, component)) this.#transmit(request);
  }

  #lose(): void {
    if (this.#state !== "following") return;
    this.#state = "lost";
    this.options.raise("autopilotLost", this.#silence);
  }

  #transmit(draft: OutgoingMessage): void {
    const { system = this.options.system ?? 1, version = 2 } = this.#vehicle ?? {};
    const header = { version, sequence: this.#sequence++ & 0xff, system, component: OWN_COMPONENT };
    this.#send?.(encodeMavlinkFrame(header, draft, this.options.signing?.sign));
  }
}
