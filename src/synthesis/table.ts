import type { BeamCodes } from "../../protocol/code-table.js";
import type { ArraySpec } from "../array/array-file.js";
import type { Edges, Footprint, Site } from "../rings/edges.js";

/** Defined in docs/physics.md. A figure is null where there is nothing to measure it on. */
export interface Figures {
  readonly worstCirDb: number | null;
  readonly rippleDb: number;
  readonly flatnessDb: number;
  readonly receivedFlatnessDb: number;
  readonly firstSidelobeDb: number | null;
  readonly groundFloorDb: number | null;
  readonly skyFloorDb: number | null;
  readonly weakestGainDb: number;
  readonly overshootDb: number;
}

/** The worst of the rings' figures. */
export interface TableFigures extends Figures {
  /** The share of ground area, from 0 to 1, whose CIR is above each of these dB. */
  readonly coverage: Readonly<Record<"43" | "50" | "60", number>> | null;
}

/** Where a ring lies. The paper's parameters are there if they gave its edges or its weights. */
export interface Cell extends Footprint {
  readonly name: string;
  readonly channel: string;
  readonly centerDeg?: number;
  readonly tauDeg?: number;
  readonly alpha?: number;
}

export interface TableRing extends Cell, BeamCodes {
  /** The change of drive level, 0 or less, that makes this beam's peak equal to the others'. */
  readonly trimDb: number;
  readonly figures: Figures;
}

export interface TableZone extends Edges {
  readonly name: string;
  readonly maxLevelDb: number;
  /** The highest level of any beam in the zone, against that beam's in-cell peak. */
  readonly levelDb: number;
}

/** Codes for every beam, and what they achieve. Plain JSON; `rings` is a CodeTable. */
export interface Table extends Site {
  readonly array: ArraySpec;
  readonly rings: readonly TableRing[];
  readonly keepOut: readonly TableZone[];
  readonly figures: TableFigures;
  readonly warnings: readonly string[];
}

/** A table before it is measured. */
export interface UnmeasuredTable extends Omit<Table, "rings" | "keepOut" | "figures"> {
  readonly rings: readonly (Cell & BeamCodes)[];
}
