import { formatDigest, tableDigest } from "../../../hal/table-loading.js";
import { digestPackedTable } from "../../../protocol/code-table.js";
import { statesOf } from "../../array/array-file.js";
import type { Table } from "../../synthesis/table.js";

/** One is needed at every heartbeat and every `status`. */
const digests = new WeakMap<Table, string>();

/** As users see it. Without a table, that of an array with every beam off. */
export function digestOf(table: Table | null): string {
  if (!table) return formatDigest(digestPackedTable([]));
  if (!digests.has(table)) {
    const shape = { ...table.array, states: statesOf(table.array) };
    digests.set(table, formatDigest(tableDigest(table.rings, shape)));
  }
  return digests.get(table)!;
}
