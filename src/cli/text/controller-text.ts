import type { Description } from "../../../protocol/controller-methods.js";
import type { Change } from "../../control/planning/change.js";
import type { ControllerEvent } from "../../control/runtime/events.js";
import type { ArrayStatus, RingStatus, Status } from "../../control/status.js";
import { calibrationSummary } from "./calibration-text.js";
import { columns, fixed, listed } from "./columns.js";
import { platformRows, platformSummary } from "./platform-text.js";

function tableSummary({ revision, digest, figures }: Change): string {
  const cirDb = figures?.worstCirDb ?? null;
  return listed(
    `revision ${revision}`,
    figures ? `table ${digest}` : "no plan",
    cirDb !== null && `worst CIR ${fixed(cirDb)} dB`,
  );
}

const stateSummary = ({ state, mutedBy }: Status): string =>
  listed(state, mutedBy.length > 0 && `muted by ${mutedBy.join(" and ")}`);

function arraySummary(array: ArrayStatus): string {
  const { elements, beams, deadElements, temperatureC, link } = array;
  return listed(
    `${elements} elements`,
    `${beams} beams`,
    deadElements.length > 0 && `dead: ${deadElements.join(" ")}`,
    temperatureC !== null && `${fixed(temperatureC, 0)} °C`,
    `retries: ${link.retries}`,
    !array.simultaneousCommit && "commits are not simultaneous",
  );
}

export const changeLine = (change: Change): string => `In force: ${tableSummary(change)}.`;

const timed = (uptimeS: number, text: string): string => `${fixed(uptimeS).padStart(9)} s  ${text}`;

export const eventLine = ({ uptimeS, level, name, message }: ControllerEvent): string =>
  timed(uptimeS, `${level} ${name}: ${message}`);

export const telemetryLine = (status: Status): string =>
  timed(
    status.uptimeS,
    listed(stateSummary(status), tableSummary(status), platformSummary(status.platform)),
  );

/** Rows of a title and a text, which `status` and `watch` both show. */
export function overviewRows(status: Status): string[][] {
  const { array } = status;
  return [
    ["State", `${stateSummary(status)}, up ${fixed(status.uptimeS, 0)} s`],
    ["Plan", tableSummary(status)],
    ["Array", array ? arraySummary(array) : "not connected"],
    ["Calibration", calibrationSummary(status)],
    ...platformRows(status.platform, status.autopilot),
  ];
}

export function ringLines(rings: readonly RingStatus[]): string[] {
  const rows = rings.map((ring) => [
    ring.name,
    ring.channel,
    `${fixed(ring.innerKm, 2)}–${fixed(ring.outerKm, 2)}`,
    fixed(ring.tiltShiftM, 0),
  ]);
  return columns([["Ring", "Ch", "On the ground, km", "Moved by tilt, m"], ...rows], 2);
}

export function statusLines(status: Status): string[] {
  const { rings, problems, recentEvents } = status;
  return [
    ...columns([...overviewRows(status), ...problems.map((problem) => ["Problem", problem])], 2),
    ...(rings.length > 0 ? ["", ...ringLines(rings)] : []),
    ...(recentEvents.length > 0 ? ["", "Latest warnings", ...recentEvents.map(eventLine)] : []),
  ];
}

export const methodLines = ({ methods }: Description): string[] =>
  columns(
    methods.map(({ name, params, summary }) => [`${name}(${params.join(", ")})`, summary]),
    2,
  );
