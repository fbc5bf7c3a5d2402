import { z } from "zod";
import type { Clock } from "../../../hal/clock.js";
import { InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";
import { nearestWord, validate } from "../../input/validate.js";
import { degrees, radians } from "../../rings/geometry.js";
import { planSchema } from "../../rings/plan.js";
import type { Part } from "../runtime/part.js";

const attitudeDeg = z.number().min(-180).max(180);

const READINGS = {
  altitudeKm: planSchema.shape.altitudeKm.unwrap(),
  pitchDeg: attitudeDeg,
  rollDeg: attitudeDeg,
};

export type ReadingName = keyof typeof READINGS;

/** Null, like a key that is left out, leaves the last reading standing. */
export type PlatformReport = { [Name in ReadingName]?: number | null | undefined };

/** What became of each key of a report. */
export interface Receipt {
  readonly taken: readonly ReadingName[];
  readonly nil: readonly ReadingName[];
  /** One sentence for each bad reading, and one for the unknown keys. */
  readonly faults: readonly string[];
}

const isReadingName = (key: string): key is ReadingName => Object.hasOwn(READINGS, key);

/** The latest that the platform has said of itself. */
export class Platform implements Part {
  readonly #readings = new Map<ReadingName, { value: number; atMs: number }>();
  readonly #faults = new Map<ReadingName | "unknown key", { text: string; atMs: number }>();

  constructor(
    private readonly clock: Clock,
    readonly staleAfterS: number,
  ) {}

  /** Takes each good reading, so that one failed sensor does not hide what the others say. */
  report(value: unknown): Receipt {
    const report = validate(z.looseObject({}), value);
    const atMs = this.clock.nowMs();
    const receipt = {
      taken: [] as ReadingName[],
      nil: [] as ReadingName[],
      faults: [] as string[],
    };
    const refuse = (name: ReadingName | "unknown key", text: string): void => {
      this.#faults.set(name, { text, atMs });
      receipt.faults.push(text);
    };
    for (const name of Object.keys(report).filter(isReadingName)) {
      if (report[name] === null) receipt.nil.push(name);
      if (report[name] === null || report[name] === undefined) continue;
      try {
        this.#readings.set(name, { value: validate(READINGS[name], report[name]), atMs });
        this.#faults.delete(name);
        receipt.taken.push(name);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        refuse(name, `${name} ${error.message}`);
      }
    }
    const unknown = Object.keys(report).find((key) => !isReadingName(key));
    if (unknown === undefined) this.#faults.delete("unknown key");
    else {
      const nearest = nearestWord(unknown, Object.keys(READINGS));
      refuse("unknown key", `unknown key ${quoted(unknown)}; did you mean "${nearest}"?`);
    }
    return receipt;
  }

  /** A bad reading is a problem until a good one comes, or for as long as one would stay fresh. */
  get problems(): string[] {
    const oldestMs = this.clock.nowMs() - 1000 * this.staleAfterS;
    const standing = [...this.#faults.values()].filter(({ atMs }) => atMs >= oldestMs);
    return standing.map(({ text }) => `the platform's report is bad: ${text}`);
  }

  reading(name: ReadingName): number | null {
    return this.#readings.get(name)?.value ?? null;
  }

  /** The angle between the array and the vertical: cos(tilt) = cos(pitch) cos(roll). */
  get tiltDeg(): number | null {
    const [pitchDeg, rollDeg] = [this.reading("pitchDeg"), this.reading("rollDeg")];
    if (pitchDeg === null && rollDeg === null) return null;
    return degrees(Math.acos(Math.cos(radians(pitchDeg ?? 0)) * Math.cos(radians(rollDeg ?? 0))));
  }

  /** The age of the oldest reading. */
  get ageS(): number | null {
    if (this.#readings.size === 0) return null;
    const oldestMs = Math.min(...Array.from(this.#readings.values(), ({ atMs }) => atMs));
    return (this.clock.nowMs() - oldestMs) / 1000;
  }
}
