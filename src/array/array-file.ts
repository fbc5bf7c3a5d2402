import { z } from "zod";
import type { ArrayDescription } from "../../hal/array.js";
import { uniformStates, type ElementStates } from "../../hal/states.js";
import { MAX_BEAMS, MAX_ELEMENTS } from "../../protocol/table.js";
import { InputError } from "../input/input-error.js";
import { strictMap, validate } from "../input/validate.js";

const MAX_ATTENUATOR_STEPS = 4096;

const elementPatternSchema = z.union(
  [
    z.enum(["isotropic", "dipole"]),
    z
      .array(
        strictMap({ angleDeg: z.number().min(0).max(180), gainDb: z.number().min(-100).max(100) }),
      )
      .min(2)
      .max(1801),
  ],
  { error: "give isotropic, dipole, or a list of at least two {angleDeg, gainDb} from 0° to 180°" },
);

const antennaKeys = {
  elements: z.int().min(2).max(MAX_ELEMENTS).default(200).describe("Numbered from the bottom"),
  spacing: z.number().min(0.05).max(10).default(0.5).describe("Between elements, in wavelengths"),
  frequencyMHz: z.number().positive().optional().describe("The centre of the band"),
  bandwidthMHz: z.number().min(0).optional().describe("Figures are the worst over this band"),
  elementPattern: elementPatternSchema
    .optional()
    .describe("One element's gain against the angle from nadir; isotropic if left out"),
};

const boardSchema = strictMap({
  driver: z.literal("board").optional().describe("A board that speaks the array protocol"),
  ...antennaKeys,
  beams: z.int().min(1).max(MAX_BEAMS).default(10).describe("How many rings radiate at once"),
  phaseBits: z.int().min(1).max(16).default(6),
  attenuatorStepDb: z.number().min(0.001).max(100).default(0.5),
  attenuatorRangeDb: z.number().min(0).max(200).default(31.5),
  mute: z.boolean().default(true).describe("Whether a single element can be switched off"),
  phaseSign: z
    .enum(["advance", "delay"])
    .default("advance")
    .describe("What a rising code does in the hardware; tables always hold advances"),
});

export const arraySchema = boardSchema;

/** An array as its user wrote it. What is left out comes from the hardware, or from defaults. */
export type ArrayInput = z.input<typeof arraySchema>;
/** An array with every default filled in. Plain JSON, and a valid ArrayInput itself. */
export type ArraySpec = z.output<typeof arraySchema>;

export function parseArray(value: unknown): ArraySpec {
  const array = validate(arraySchema, value);
  if (array.attenuatorRangeDb / array.attenuatorStepDb > MAX_ATTENUATOR_STEPS + 0.5) {
    throw new InputError(
      `attenuatorRangeDb: more than ${MAX_ATTENUATOR_STEPS} steps; give a smaller range or a larger step`,
    );
  }
  if (array.bandwidthMHz !== undefined && !(array.bandwidthMHz < (array.frequencyMHz ?? 0))) {
    throw new InputError("bandwidthMHz: needs a frequencyMHz above it; give the band's centre");
  }
  return array;
}

/** The array that the user's file and the connected hardware describe together. */
export function adoptHardware(file: ArrayInput, reported: ArrayDescription["reported"]): ArraySpec {
  for (const [key, written] of Object.entries(file)) {
    const actual = reported[key];
    if (actual === undefined || written === undefined || actual === written) continue;
    // Boards report steps in millionths of a dB.
    if (typeof written === "number" && Math.abs(written - Number(actual)) < 1e-6) continue;
    throw new InputError(
      `${key}: the array file says ${JSON.stringify(written)} and the board ${JSON.stringify(actual)}; correct the file, or leave the key out`,
    );
  }
  return parseArray({ ...reported, ...file });
}

export function statesOf(array: ArraySpec): ElementStates {
  return uniformStates(array);
}

/** The bandwidth over the centre frequency; 0 for a single frequency. */
export function fractionalBandwidth({ frequencyMHz, bandwidthMHz }: ArraySpec): number {
  return frequencyMHz && bandwidthMHz ? bandwidthMHz / frequencyMHz : 0;
}
