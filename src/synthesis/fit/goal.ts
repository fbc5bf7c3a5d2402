import type { ComplexVector } from "../../numerics/complex-vector.js";
import type { Aperture, Span } from "../../pattern/span.js";
import type { Plan } from "../../rings/plan.js";

/** An amplitude at each u, at any scale. */
export type Profile = (u: number) => number;

/** What is asked of one beam. Spans are widened over the band. */
export interface Goal {
  readonly aperture: Aperture;
  readonly cell: Span;
  /** The other cells of its channel. */
  readonly rivals: readonly Span[];
  readonly zones: readonly { readonly span: Span; readonly maxLevelDb: number }[];
  /** A model, which is weights to stay close to, or else the amplitude wanted across the cell. */
  readonly shape: ComplexVector | Profile;
  /** The amplitude across the cell that gives even power on the ground. */
  readonly evenOnGround: Profile;
  readonly limits: Plan["require"];
  /** Of the room between a default tolerance and a looser limit, in dB, the share that goes to CIR. */
  readonly roomForCir: number;
  /**
   * 0 at the first try. It varies the starting chirp and the common phase, so that retries differ.
   */
  readonly retry: number;
}

/** A retry pursues the limits and zones even at the cost of a useful beam. */
export const isAtAnyCost = ({ retry }: Goal): boolean => retry > 0;
