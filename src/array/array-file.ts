import { z } from "zod";
import { Codebook } from "../../hal/adar1000/codebook.js";
import type { ArrayDescription } from "../../hal/array.js";
import { uniformStates, type ElementStates } from "../../hal/states.js";
import { MAX_ATTENUATOR_STEPS, MAX_BEAMS } from "../../protocol/code-table.js";
import { InputError } from "../input/input-error.js";
import { strictMap, validate } from "../input/validate.js";
import { adar1000Schema, parseAdar1000, type Adar1000Spec } from "./adar1000-file.js";
import { antennaKeys } from "./antenna-keys.js";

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

export const arraySchema = z.union([boardSchema, adar1000Schema]);

/** An array as its user wrote it. What is left out comes from the hardware, or from defaults. */
export type ArrayInput = z.input<typeof arraySchema>;
type BoardSpec = z.output<typeof boardSchema>;
/** An array with every default filled in. Plain JSON, and a valid ArrayInput itself. */
export type ArraySpec = BoardSpec | Adar1000Spec;

const driverSchema = z.object({ driver: z.enum(["board", "adar1000"]).default("board") });

/** A key of the value that belongs to the other form of array file. */
function foreignKey(value: unknown, own: z.ZodObject, other: z.ZodObject): string | undefined {
  return Object.keys(other.shape).find((key) => key in (value as object) && !(key in own.shape));
}

function parseBoard(value: unknown): BoardSpec {
  const chipKey = foreignKey(value, boardSchema, adar1000Schema);
  if (chipKey)
    throw new InputError(
      `${chipKey}: only ADAR1000 chips have it; add "driver: adar1000", or leave the key out`,
    );
  const array = validate(boardSchema, value);
  if (array.attenuatorRangeDb / array.attenuatorStepDb > MAX_ATTENUATOR_STEPS + 0.5) {
    throw new InputError(
      `attenuatorRangeDb: more than ${MAX_ATTENUATOR_STEPS} steps; give a smaller range or a larger step`,
    );
  }
  return array;
}

function parseChips(value: unknown): Adar1000Spec {
  const boardKey = foreignKey(value, adar1000Schema, boardSchema);
  if (boardKey)
    throw new InputError(`${boardKey}: the ADAR1000's states are its own; leave the key out`);
  return parseAdar1000(value);
}

export function parseArray(value: unknown): ArraySpec {
  // The driver is read first, so that a mistake is explained for that form alone.
  const { driver } = validate(driverSchema, value);
  const array = driver === "adar1000" ? parseChips(value) : parseBoard(value);
  if (array.bandwidthMHz !== undefined && !(array.bandwidthMHz < (array.frequencyMHz ?? 0))) {
    throw new InputError("bandwidthMHz: needs a frequencyMHz above it; give the band's centre");
  }
  return array;
}

/** The array that the user's file and the connected hardware describe together. */
export function adoptHardware(file: ArrayInput, reported: ArrayDescription["reported"]): ArraySpec {
  for (const [key, written] of Object.entries(file)) {
    const actual = key === "driver" ? (reported[key] ?? "board") : reported[key];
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
  return array.driver === "adar1000" ? new Codebook(array).states : uniformStates(array);
}

/** The bandwidth over the centre frequency; 0 for a single frequency. */
export function fractionalBandwidth({ frequencyMHz, bandwidthMHz }: ArraySpec): number {
  return frequencyMHz && bandwidthMHz ? bandwidthMHz / frequencyMHz : 0;
}
