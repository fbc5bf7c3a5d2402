import { adar1000 } from "./adar1000/backend.js";
import { board } from "./board/backend.js";
import type { Backend } from "./driver.js";
import { DEFAULT_DRIVER, type ArraySpec, type DriverName, type SpecOf } from "./drivers.js";

const BACKENDS: { [Name in DriverName]: Backend<SpecOf<Name>> } = { board, adar1000 };

export const backendOf = (spec: ArraySpec): Backend<ArraySpec> =>
  BACKENDS[spec.driver ?? DEFAULT_DRIVER];
