import type { UniformSteps } from "../states.js";

/** What a board that speaks the array protocol says of itself, under the array file's keys. */
export interface BoardSettings extends UniformSteps {
  readonly elements: number;
  readonly beams: number;
  readonly phaseSign: "advance" | "delay";
}
