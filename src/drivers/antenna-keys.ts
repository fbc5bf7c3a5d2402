import { z } from "zod";
import { MAX_ELEMENTS } from "../../protocol/code-table.js";
import { strictMap } from "../input/validate.js";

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

/** The keys that every array has, whatever drives it. */
export const antennaKeys = {
  elements: z.int().min(2).max(MAX_ELEMENTS).default(200).describe("Numbered from the bottom"),
  spacing: z.number().min(0.05).max(10).default(0.5).describe("Between elements, in wavelengths"),
  frequencyMHz: z.number().positive().optional().describe("The centre of the band"),
  bandwidthMHz: z.number().min(0).optional().describe("Figures are the worst over this band"),
  elementPowerDbm: z
    .number()
    .min(-100)
    .max(100)
    .optional()
    .describe("Into one element, for one beam, with no attenuation; gives EIRP and received power"),
  elementPattern: elementPatternSchema
    .optional()
    .describe("One element's gain in dBi against the angle from nadir; isotropic if left out"),
};
