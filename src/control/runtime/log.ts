import type { Logger } from "pino";

/** Never blocks, and never throws. */
export type Log = Pick<Logger, "info" | "warn" | "error">;
