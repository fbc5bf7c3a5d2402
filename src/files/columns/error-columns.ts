// The columns of a table of errors, and the checks that they hold what they seem to.
import { distance } from "fastest-levenshtein";
import { quoted } from "../../input/text.js";
import { decibels } from "../../numerics/decibels.js";
import { mean } from "../../numerics/statistics.js";
import { degrees } from "../../rings/geometry.js";
import { atColumn, cellError, cellOf, headerError, readNumbers } from "../csv/cells.js";
import type { Column, TableKind } from "../csv/header.js";
import { noHeaderError, refuseOtherFormats } from "../csv/no-header.js";
import type { Row } from "../csv/rows.js";
import { findTable, type CsvTable } from "../csv/table.js";
import type { Warn } from "../text/read-text.js";
import {
  BEAM_NAMES,
  ELEMENT_NAMES,
  isLoss,
  isPort,
  readLossesAsGainsDb,
} from "./gain-and-phase.js";
import {
  readPhasesDeg,
  standsForGain,
  standsForImaginary,
  standsForPhase,
  standsForReal,
} from "./gain-and-phase.js";

type Key = "element" | "beam" | "phaseCode" | "attenuationCode" | "gain" | "phase" | "dead";

export interface ErrorTable extends CsvTable<Key> {
  /** The columns `gain` and `phase` hold the real and the imaginary part of a complex gain. */
  readonly isComplex: boolean;
}

const QUALIFIER = "(err|errors?|offset|delta|deviation|corr|corrections?)?";

const ERROR_TABLE: TableKind<Key> = {
  names: {
    element: ELEMENT_NAMES,
    beam: BEAM_NAMES,
    phaseCode: /^phase(shifter)?code$/,
    attenuationCode: /^(attenuation|attenuator|atten|attn|att)code$/,
    gain: new RegExp(`^(delta|δ)?(gain|amplitude|amp|magnitude|mag)${QUALIFIER}$`),
    phase: new RegExp(`^(delta|δ)?phase${QUALIFIER}$`),
    dead: /^(is)?(dead|failed|faulty|broken)$/,
  },
  standIns: { element: isPort, gain: standsForGain, phase: standsForPhase },
  isHeader: (has) =>
    (has("element") || has("phaseCode") || has("attenuationCode")) &&
    (has("gain") || has("phase") || has("dead")),
  example: "element,gain_db,phase_deg",
};

const COMPLEX_TABLE: TableKind<Key> = {
  ...ERROR_TABLE,
  names: { ...ERROR_TABLE.names, gain: /^re(al)?(part)?$/, phase: /^im(ag|aginary)?(part)?$/ },
  standIns: { element: isPort, gain: standsForReal, phase: standsForImaginary },
  isHeader: (has) => ERROR_TABLE.isHeader(has) && has("gain") && has("phase"),
};

export function findErrorTable(lines: readonly string[]): ErrorTable {
  const polar = findTable(lines, ERROR_TABLE);
  const isPolar = polar?.columns.gain ?? polar?.columns.phase;
  const complex = isPolar ? undefined : findTable(lines, COMPLEX_TABLE);
  const table = complex ?? polar;
  if (table) return { ...table, isComplex: table === complex };
  refuseOtherFormats(lines);
  throw noHeaderError(lines, ERROR_TABLE.example);
}

/** With the words that spreadsheets in other languages write. */
const YES = /^(true|t|yes|y|1([.,]0+)?|x|dead|wahr|vrai|verdadero|vero|waar|ja|oui)$/i;
const NO = /^(|false|f|no|n|0([.,]0+)?|-|falsch|faux|falso|onwaar|nein|nee|non)$/i;
const REMARKS = /^(|notes?|comments?|remarks?)$/;
const STATE_WORDS = /dead|alive|enabled?|disabled?|active|working|muted?/;
const CODE_WORDS = /^(phase|ph|attenuation|attenuator|atten|att|gain)?(code|state|step|word)s?$/;
const FEWEST_ROWS_TO_DOUBT_DB = 8;

/** Other columns are passed over, but not one that may hold what a missing column would. */
export function checkStrayColumns(table: ErrorTable, warn: Warn): void {
  const { columns, others, rows, headerLine } = table;
  for (const column of others.filter(({ name }) => !REMARKS.test(name))) {
    const { name } = column;
    const tellsOfDead =
      distance(name, "dead") <= 1 ||
      STATE_WORDS.test(name) ||
      rows.some((row) => ERROR_TABLE.names.dead.test(cellOf(row, column).toLowerCase()));
    const missing = [
      !columns.dead && tellsOfDead && "dead (true for a dead element)",
      !columns.element && "element",
      !columns.beam && (distance(name, "beam") <= 1 || name === "ring") && "beam",
      !columns.phaseCode && distance(name, "phasecode") <= 1 && "phase_code",
      !columns.attenuationCode && distance(name, "attenuationcode") <= 2 && "attenuation_code",
      !columns.gain && (/loss|atten/.test(name) ? "loss_db" : "gain_db"),
      !columns.phase && (/lag|delay/.test(name) ? "phase_lag_deg" : "phase_deg"),
    ].filter(Boolean);
    if (missing.length > 0) {
      const remedy = `name it ${missing.join(" or ")}, or remove it`;
      throw headerError(headerLine, column, `is unknown; ${remedy}`);
    }
    if (CODE_WORDS.test(name) && rows.some((row) => /^\d+$/.test(cellOf(row, column)))) {
      const remedy = "if rows hold at that code alone, name it phase_code or attenuation_code";
      warn(atColumn(headerLine, column, `is passed over; ${remedy}`));
    }
  }
}

export function refuseUndeclaredCorrections({ columns, headerLine }: ErrorTable): void {
  const column = [columns.gain, columns.phase].find((found) => found?.name.includes("corr"));
  if (column) {
    throw headerError(headerLine, column, "holds corrections, not errors; add --corrections");
  }
}

export function isDead(row: Row, column: Column | undefined): boolean {
  const cell = cellOf(row, column);
  if (!column || NO.test(cell)) return false;
  if (YES.test(cell)) return true;
  throw cellError(row, column, `is ${quoted(cell)}; give true or false`);
}

/** Errors in dB scatter round 0, and ratios round 1. */
function looksLinear(gains: readonly number[]): boolean {
  return (
    gains.length >= FEWEST_ROWS_TO_DOUBT_DB &&
    Math.abs(mean(gains) - 1) < 0.15 &&
    gains.every((gain) => gain > 0.4 && gain < 2) &&
    gains.some((gain) => gain !== gains[0])
  );
}

function readGainsDb(
  rows: readonly Row[],
  column: Column,
  { columns, headerLine }: ErrorTable,
  warn: Warn,
): number[] {
  if (isLoss(column)) return readLossesAsGainsDb(rows, column, headerLine);
  const gains = readNumbers(rows, column);
  const convert = "give dB, which is 20·log10 of an amplitude ratio";
  const onlyDbFits = gains.some((gain) => gain < 0) || gains.every((gain) => gain === 0);
  if (column.unit !== "dB" && (column.unit || !onlyDbFits)) {
    const cause = column.unit ? "is" : "may be";
    throw headerError(headerLine, column, `${cause} linear gain; ${convert}, and name it gain_db`);
  }
  if (looksLinear(gains)) {
    const remedy = `${convert}; if it is dB, list every element and subtract their common 1 dB`;
    const doubt = `every value is near 1, like linear gain; ${remedy}`;
    // What `calibrate` writes has the code columns, and must be read whatever was measured.
    if (!columns.phaseCode && !columns.attenuationCode) throw cellError(rows[0]!, column, doubt);
    warn(atColumn(rows[0]!.line, column, doubt));
  }
  return gains;
}

/** The gain and the phase of each of these rows. A list is empty if the table lacks its column. */
export function readErrorValues(
  rows: readonly Row[],
  table: ErrorTable,
  warn: Warn,
): { gainsDb: number[]; phasesDeg: number[] } {
  const { gain, phase } = table.columns;
  if (!table.isComplex) {
    return {
      gainsDb: gain ? readGainsDb(rows, gain, table, warn) : [],
      phasesDeg: phase ? readPhasesDeg(rows, phase, table.headerLine, warn) : [],
    };
  }
  const [re, im] = [readNumbers(rows, gain!), readNumbers(rows, phase!)];
  return {
    gainsDb: re.map((real, index) => decibels(real ** 2 + im[index]! ** 2)),
    phasesDeg: re.map((real, index) => degrees(Math.atan2(im[index]!, real))),
  };
}
