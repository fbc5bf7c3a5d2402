import type { TableFigures } from "../../synthesis/table.js";

/** The answer to a change, once the array has confirmed it and it is on disk. */
export interface Change {
  readonly revision: number;
  readonly digest: string;
  /** Null while there is no plan. */
  readonly figures: TableFigures | null;
  readonly warnings: readonly string[];
}
