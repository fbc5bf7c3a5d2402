import type { ArrayShape } from "../../hal/array.js";
import type { ReadingKind } from "../../hal/receivers/receiver.js";
import { InputError } from "../input/input-error.js";
import { codeAxes, type CodeAxes } from "./fit/code-axis.js";

/** What is being measured, and by what kind of receiver. */
export interface Bench extends ArrayShape {
  readonly axes: CodeAxes;
  readonly reads: ReadingKind;
}

export function benchOf({ elements, beams, states }: ArrayShape, reads: ReadingKind): Bench {
  if (reads === "power" && states.phaseDeg.length < 3) {
    throw new InputError(
      "power alone cannot tell the phases of one-bit shifters from their mirror image; use a receiver that reads I and Q",
    );
  }
  return { elements, beams, states, axes: codeAxes(states, elements * beams), reads };
}
