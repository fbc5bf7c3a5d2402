import { z } from "zod";
import type { Clock } from "../../../hal/clock.js";
import { strictMap, validate } from "../../input/validate.js";
import { degrees, radians } from "../../rings/geometry.js";
import { planSchema } from "../../rings/plan.js";

const attitudeDeg = z.number().min(-180).max(180).optional();

const reportSchema = strictMap({
  altitudeKm: planSchema.shape.altitudeKm.unwrap().optional(),
  pitchDeg: attitudeDeg,
  rollDeg: attitudeDeg,
});

export type PlatformReport = z.input<typeof reportSchema>;

/** The latest that the platform has said of itself. */
export class Platform {
  readonly #readings = new Map<string, { value: number; atMs: number }>();

  constructor(private readonly clock: Clock) {}

  report(value: unknown): void {
    for (const [key, reading] of Object.entries(validate(reportSchema, value))) {
      if (reading !== undefined)
        this.#readings.set(key, { value: reading, atMs: this.clock.nowMs() });
    }
  }

  reading(key: keyof PlatformReport): number | null {
    return this.#readings.get(key)?.value ?? null;
  }

  /** Of the array from the vertical. */
  get tiltDeg(): number | null {
    const [pitchDeg, rollDeg] = [this.reading("pitchDeg"), this.reading("rollDeg")];
    if (pitchDeg === null && rollDeg === null) return null;
    return degrees(Math.acos(Math.cos(radians(pitchDeg ?? 0)) * Math.cos(radians(rollDeg ?? 0))));
  }

  /** Of the oldest reading. */
  get ageS(): number | null {
    if (this.#readings.size === 0) return null;
    const oldestMs = Math.min(...Array.from(this.#readings.values(), ({ atMs }) => atMs));
    return (this.clock.nowMs() - oldestMs) / 1000;
  }
}
