import type { Line } from "../hal/line/line.js";
import type { CodeTable } from "../protocol/code-table.js";

/** What the electronics feed one element; null while it is off. */
export type Drive = { readonly gainDb: number; readonly advanceDeg: number } | null;

/** Simulated electronics: a board that speaks the array protocol, or chips behind bridges. */
export interface SimulatedDevice {
  /** How many cables it takes. */
  readonly ports: number;
  /** Plugs a cable into a port, counted from 0. The device's state outlives its cables. */
  attach(port: number, line: Line): void;
  /** The codes on the air, as a table holds them: one entry a beam, null if off or muted. */
  radiating(): CodeTable;
  /** From the live registers, element 1 first. Empty for a beam that is off or muted. */
  drives(beamIndex: number): readonly Drive[];
  /** The listener runs when what radiates may have changed, before the host is answered. */
  onChange(listener: () => void): void;
  /** Cycles the power. */
  reboot(): void;
}
