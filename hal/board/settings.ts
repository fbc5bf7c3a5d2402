import type { CodeTable } from "../../protocol/code-table.js";
import type { ArrayDescription } from "../array.js";
import { uniformStates, type UniformSteps } from "../states.js";

/** What a board that speaks the array protocol says of itself, under the array file's keys. */
export interface BoardSettings extends UniformSteps {
  readonly elements: number;
  readonly beams: number;
  readonly phaseSign: "advance" | "delay";
}

export function boardDescription(settings: BoardSettings): ArrayDescription {
  return {
    elements: settings.elements,
    beams: settings.beams,
    states: uniformStates(settings),
    reported: { ...settings },
    simultaneousCommit: true,
    watchdog: true,
  };
}

/** Advances to the board's own codes, or back again. */
export function convertPhases(table: CodeTable, settings: BoardSettings): CodeTable {
  if (settings.phaseSign === "advance") return table;
  const states = 2 ** settings.phaseBits;
  // A code out of range stays out of range, to be refused when it is packed.
  const negate = (code: number): number => (code > 0 && code < states ? states - code : code);
  return table.map((beam) => beam && { ...beam, phase: beam.phase.map(negate) });
}
