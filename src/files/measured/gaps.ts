// A state with no file would count as exact, so a sweep must be whole.
import type { CalibrationBounds } from "../../array/calibration.js";
import { describeRow, type RowKeys } from "../../array/calibration-row.js";
import { InputError } from "../../input/input-error.js";
import { range } from "../../numerics/sequences.js";
import type { Warn } from "../text/read-text.js";
import type { Sweep } from "./sweeps.js";

const MOST_NAMED = 6;

function listOf(items: readonly string[], separator: string): string {
  const more = items.length > MOST_NAMED ? [`and ${items.length - MOST_NAMED} more`] : [];
  return [...items.slice(0, MOST_NAMED), ...more].join(separator);
}

/** As in "element 3" or "elements 3, 7 to 9". */
function describeNumbers(noun: string, numbers: readonly number[]): string {
  const starts = numbers.filter((number, index) => numbers[index - 1] !== number - 1);
  const ends = numbers.filter((number, index) => numbers[index + 1] !== number + 1);
  const runs = starts.map((start, run) =>
    start === ends[run] ? `${start}` : `${start} to ${ends[run]}`,
  );
  return `${noun}${numbers.length > 1 ? "s" : ""} ${listOf(runs, ", ")}`;
}

/** Names the path through one element of one beam, either of which may be left open. */
const pathName = ({ element, beam }: RowKeys): string => `${element ?? ""}/${beam ?? ""}`;

export function groupByPath<T extends { readonly setting: RowKeys }>(
  items: readonly T[],
): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const name = pathName(item.setting);
    if (!groups.get(name)?.push(item)) groups.set(name, [item]);
  }
  return groups;
}

function missingCodes(
  sweep: Sweep,
  settings: readonly RowKeys[],
  bounds: CalibrationBounds,
): string[] {
  const codes = [
    ["phaseCode", "phase code", bounds.phaseStates],
    ["attenuationCode", "attenuation code", bounds.attenuationStates],
  ] as const;
  const { element, beam } = settings[0]!;
  const owner = (element ?? beam) ? ` of ${describeRow({ element, beam })}` : "";
  return codes.flatMap(([key, noun, count]) => {
    if (!sweep.keys.includes(key)) return [];
    const found = new Set(settings.map((setting) => setting[key]));
    const missing = range(0, count).filter((code) => !found.has(code));
    return missing.length > 0 ? [describeNumbers(noun, missing) + owner] : [];
  });
}

/** Only the last beams may be left out, since a plan uses the first ones. */
export function refuseGaps(sweep: Sweep, bounds: CalibrationBounds, warn: Warn): void {
  const paths = groupByPath(sweep.files);
  const lastBeam = sweep.files.reduce((last, { setting }) => Math.max(last, setting.beam ?? 0), 0);
  const elements = sweep.keys.includes("element") ? range(1, bounds.elements) : [undefined];
  const gaps = (lastBeam ? range(1, lastBeam) : [undefined]).flatMap((beam) => {
    const groups = elements.map((element) => paths.get(pathName({ element, beam })));
    const absent = elements.filter((_, index) => !groups[index]);
    if (absent.length === elements.length) return [`beam ${beam}`];
    const ofBeam = beam ? ` of beam ${beam}` : "";
    return [
      ...(absent.length > 0 ? [describeNumbers("element", absent as number[]) + ofBeam] : []),
      ...groups.flatMap((files) =>
        files
          ? missingCodes(
              sweep,
              files.map(({ setting }) => setting),
              bounds,
            )
          : [],
      ),
    ];
  });
  if (gaps.length > 0) {
    throw new InputError(
      `leaves gaps, with no file for ${listOf(gaps, "; ")}; measure what is missing, or give the array file of what was measured`,
    );
  }
  if (lastBeam > 0 && lastBeam < bounds.beams) {
    const rest = describeNumbers("beam", range(lastBeam + 1, bounds.beams - lastBeam));
    warn(`has no file for ${rest}; plans with more rings than ${lastBeam} will miss those errors`);
  }
}
