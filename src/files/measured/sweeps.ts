// What each file was measured at, by its name.
import type { ElementStates } from "../../../hal/states.js";
import { statesOf, type ArraySpec } from "../../array/array-file.js";
import { describeRow, hasCode, type RowKeys } from "../../array/calibration-row.js";
import { atPlace, InputError } from "../../input/input-error.js";
import { printable } from "../../input/text.js";
import { minOf } from "../../numerics/statistics.js";
import { wrappedDeg } from "../../rings/geometry.js";
import { fieldsOf, matchFiles, type NameField, type MatchedFile } from "./file-pattern.js";

type Key = keyof RowKeys;

const KEY_OF_FIELD: Readonly<Record<NameField, Key>> = {
  element: "element",
  beam: "beam",
  phase_code: "phaseCode",
  phase_deg: "phaseCode",
  attenuation_code: "attenuationCode",
  attenuation_db: "attenuationCode",
};

export interface MeasuredFile {
  readonly path: string;
  readonly setting: RowKeys;
}

/** The files of all the patterns that vary the same keys. */
export interface Sweep {
  readonly patterns: string[];
  readonly keys: readonly Key[];
  readonly files: MeasuredFile[];
}

/** The code whose nominal value a name gives, rounded or cut to the digits that it shows. */
function nearestCode(label: string, offsets: readonly number[], step: number): number | undefined {
  const distances = offsets.map(Math.abs);
  const least = minOf(distances);
  const lastDigit = 10 ** -(label.split(".")[1]?.length ?? 0);
  // Uneven states, such as a chip's, have no round values for a name to give.
  const tolerance = Math.min(Math.max(lastDigit, step / 4), 0.49 * step);
  return least <= tolerance ? distances.indexOf(least) : undefined;
}

function valueOf(field: NameField, label: string, array: ArraySpec, states: ElementStates): number {
  const value = Number(label);
  const [phases, gains] = [states.phaseDeg, states.gainDb];
  const within = (least: number, most: number, remedy = "check the array file"): number => {
    if (value >= least && value <= most) return value;
    const range = `the array has ${least} to ${most}`;
    throw new InputError(`{${field}} is ${value}, and ${range}; ${remedy}`);
  };
  const stateAt = (offsets: readonly number[], step: number): number => {
    const code = nearestCode(label, offsets, step);
    if (code !== undefined) return code;
    const steps = `has ${offsets.length} states, ${Number(step.toPrecision(4))} apart`;
    throw new InputError(`{${field}} is ${label}, which is no state of the array; it ${steps}`);
  };
  switch (field) {
    case "element":
      return within(1, array.elements, value ? undefined : "number them from 1, at the bottom");
    case "beam":
      return within(1, array.beams, value ? undefined : "number them from 1");
    case "phase_code":
      return within(0, phases.length - 1);
    case "attenuation_code":
      return within(0, gains.length - 1);
    case "phase_deg":
      return stateAt(
        phases.map((phaseDeg) => wrappedDeg(phaseDeg - value)),
        360 / phases.length,
      );
    case "attenuation_db":
      return stateAt(
        gains.map((gainDb) => gainDb + Math.abs(value)),
        -gains.at(-1)! / Math.max(1, gains.length - 1),
      );
  }
}

function settingOf({ labels }: MatchedFile, array: ArraySpec, states: ElementStates): RowKeys {
  const setting: { [K in Key]?: number } = {};
  for (const [field, label] of Object.entries(labels) as [NameField, string][]) {
    const [key, value] = [KEY_OF_FIELD[field], valueOf(field, label, array, states)];
    if ((setting[key] ?? value) !== value) {
      throw new InputError(`{${field}} and the name's other field give two states; correct it`);
    }
    setting[key] = value;
  }
  return setting;
}

function keysOf(pattern: string): Key[] {
  const keys = [...new Set(fieldsOf(pattern).map((field) => KEY_OF_FIELD[field]))].sort();
  if (keys.some((key) => key !== "beam")) return keys;
  throw new InputError(
    "does not say which element or code each file is; put {element}, {phase_code} or {attenuation_code} where the names differ, as in 'ch{element}.s2p'",
  );
}

/** A file that two patterns both match counts once. Two files for one setting are refused. */
function withoutRepeats(files: readonly MeasuredFile[]): MeasuredFile[] {
  const bySetting = new Map<string, MeasuredFile>();
  for (const file of files) {
    const setting = describeRow(file.setting);
    const first = bySetting.get(setting) ?? file;
    if (first.path !== file.path) {
      throw new InputError(
        `${printable(file.path)}: ${setting} is given twice, first by ${printable(first.path)}; keep one file`,
      );
    }
    bySetting.set(setting, first);
  }
  return [...bySetting.values()];
}

/** Sweeps with no code come first, as the most direct measure of a path, then those of the phase. */
function rankOf({ files: [file] }: Sweep): number {
  if (!hasCode(file!.setting)) return 0;
  return file!.setting.phaseCode === undefined ? 2 : 1;
}

export function findSweeps(patterns: readonly string[], array: ArraySpec): Sweep[] {
  const states = statesOf(array);
  const sweeps = new Map<string, Sweep>();
  for (const pattern of patterns) {
    const [keys, matched] = atPlace(
      printable(pattern),
      () => [keysOf(pattern), matchFiles(pattern)] as const,
    );
    const files = matched.map((file) => ({
      path: file.path,
      setting: atPlace(printable(file.path), () => settingOf(file, array, states)),
    }));
    const earlier = sweeps.get(keys.join());
    sweeps.set(keys.join(), {
      patterns: [...(earlier?.patterns ?? []), pattern],
      keys,
      files: withoutRepeats([...(earlier?.files ?? []), ...files]),
    });
  }
  return [...sweeps.values()].sort((a, b) => rankOf(a) - rankOf(b));
}
