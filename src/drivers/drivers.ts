import { z } from "zod";
import { adar1000 } from "./adar1000/driver.js";
import { board } from "./board/driver.js";
import type { Driver } from "./driver.js";

/** Every kind of hardware, by the `driver` key of its array file. */
export const DRIVERS = { board, adar1000 };

export type DriverName = keyof typeof DRIVERS;
export type SpecOf<Name extends DriverName> = ReturnType<(typeof DRIVERS)[Name]["parse"]>;

export const DEFAULT_DRIVER = "board" satisfies DriverName;

export const arraySchema = z.union(Object.values(DRIVERS).map(({ schema }) => schema));

/** An array as its user wrote it. What is left out comes from the hardware, or from defaults. */
export type ArrayInput = z.input<typeof arraySchema>;
/** An array with every default filled in. Plain JSON, and a valid ArrayInput itself. */
export type ArraySpec = SpecOf<DriverName>;

export const driverOf = (spec: ArraySpec): Driver<ArraySpec> =>
  DRIVERS[spec.driver ?? DEFAULT_DRIVER];
