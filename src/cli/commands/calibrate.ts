import { accessSync, constants, statSync } from "node:fs";
import { dirname } from "node:path";
import { systemClock as clock } from "../../../hal/clock.js";
import { DEFAULT_BAUD } from "../../../hal/line/line.js";
import { openAnalyser, openProgram } from "../../../hal/receivers/open-probe.js";
import type { Probe } from "../../../hal/receivers/probe.js";
import type { ElementError } from "../../../hal/states.js";
import { textNarrators } from "../../../hal/trace/text.js";
import type { ArraySpec } from "../../array/array-file.js";
import { boundsOf } from "../../array/calibration.js";
import { distantPath } from "../../calibration/path.js";
import { calibrationToCsv } from "../../files/calibration-csv.js";
import { readElementErrors } from "../../files/element-errors.js";
import { writeWhole } from "../../files/write-whole.js";
import { InputError } from "../../input/input-error.js";
import { calibrateOnBench } from "../../rig/calibrate.js";
import { checkPorts, connectHardware, openLines, type Hardware } from "../../rig/hardware.js";
import { writingFile } from "../files-out.js";
import { readArrayFile } from "../flags/inputs.js";
import { readProbePath } from "../flags/probe-path.js";
import { arrayTap, tapFor, type TraceFlags } from "../flags/trace.js";
import { Failure, print, printJson, stopOnInterruption, warn } from "../output.js";
import { readingProgress, showProgress } from "../progress.js";
import { calibrationLines } from "../text/calibration-text.js";

interface Flags extends TraceFlags {
  readonly out: string;
  readonly port?: readonly string[];
  readonly measured?: readonly string[];
  readonly array?: string;
  readonly baud?: number;
  readonly maxReadings?: number;
  readonly probe?: string;
  readonly probeCommand?: string;
  readonly probeFrequencyMhz?: number;
  readonly probePath?: string;
  readonly probeAngleDeg?: number;
  readonly json?: boolean;
}

const NANOVNA_TOP_MHZ = 2700;

async function openProbe(flags: Flags, spec: ArraySpec): Promise<Probe | undefined> {
  const { probe, probeCommand, probeFrequencyMhz: frequencyMHz = spec.frequencyMHz } = flags;
  const tap = tapFor(flags, textNarrators);
  if (probeCommand !== undefined) return openProgram(probeCommand, clock, tap);
  if (probe === undefined) return undefined;
  if (probe.startsWith("nanovna:") && (frequencyMHz ?? 0) > NANOVNA_TOP_MHZ) {
    warn([
      `most NanoVNAs stop at ${NANOVNA_TOP_MHZ} MHz, below ${frequencyMHz}; behind a mixer, give its frequency with --probe-frequency-mhz`,
    ]);
  }
  return openAnalyser(probe, frequencyMHz, clock, tap);
}

/** Minutes of readings must not be lost to a mistyped path. */
function checkWritable(path: string): void {
  writingFile(path, () => {
    const old = statSync(path, { throwIfNoEntry: false });
    if (old?.isDirectory()) throw new InputError(`${path}: is a folder; give a file's name`);
    accessSync(old ? path : dirname(path), constants.W_OK);
  });
}

/** The calibration that the file holds for this array, if it holds one. */
async function readPrevious(path: string, spec: ArraySpec): Promise<ElementError[]> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return [];
  try {
    return await readElementErrors(path, boundsOf(spec), { warn: () => {} });
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

async function calibrate({ array, spec }: Hardware, flags: Flags): Promise<void> {
  const { out, maxReadings } = flags;
  const path =
    (await readProbePath(flags.probePath, spec)) ?? distantPath(spec, flags.probeAngleDeg);
  const previous = await readPrevious(out, spec);
  const probe = await openProbe(flags, spec);
  const stop = stopOnInterruption(
    new Failure(`interrupted; the array is as it was found, and ${out} was not written`),
  );
  const startMs = clock.nowMs();
  let readingMs = 0;
  const showReading = readingProgress();
  const onProgress = (taken: number, total: number): void => {
    readingMs = clock.nowMs() - startMs;
    showReading(taken, total, readingMs);
  };
  const options = { clock, probe, path, previous, maxReadings, stop, onProgress };
  const { rows, summary, previousIsBetter } = await calibrateOnBench(array, options).finally(() =>
    showProgress(""),
  );
  const estimatingMs = clock.nowMs() - startMs - readingMs;

  warn(summary.warnings);
  if (previousIsBetter) {
    const [before, now] = [previousIsBetter, summary.errorLeft].map(({ levelDb }) =>
      levelDb.toFixed(0),
    );
    throw new Failure(
      `${out} was kept: it leaves an error of ${before} dB, and these readings ${now} dB${summary.beams < spec.beams ? " in only some beams" : ""}; allow more readings, or give another --out`,
    );
  }
  writingFile(out, () => writeWhole(out, calibrationToCsv(rows)));
  const link = { ...array.counters };
  if (flags.json) printJson({ out, rows: rows.length, ...summary, readingMs, estimatingMs, link });
  else print(...calibrationLines(summary), "", `Wrote ${out}. Use it with --calibration ${out}`);
}

export async function run(flags: Flags): Promise<void> {
  const { port, measured, baud = DEFAULT_BAUD } = flags;
  if (measured) return (await import("./calibrate-measured.js")).run({ ...flags, measured });
  if (!port)
    throw new InputError(
      "give --port to measure an array, or --measured to read an analyser's files",
    );
  const file = await readArrayFile(flags.array);
  warn(checkPorts(file.spec, port));
  checkWritable(flags.out);
  const lines = (await openLines(port, baud)).map(arrayTap(flags, file.spec));
  const hardware = await connectHardware(file, lines, { baud, clock });
  await calibrate(hardware, flags).finally(() => hardware.array.close());
}
