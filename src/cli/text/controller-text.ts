import type { Description } from "../../../protocol/controller-methods.js";
import type { Change } from "../../control/planning/change.js";
import type { ControllerEvent } from "../../control/runtime/events.js";
import type { ArrayStatus, PlatformStatus, Status } from "../../control/status.js";
import { columns, fixed } from "./columns.js";

const listed = (...parts: readonly (string | false)[]): string => parts.filter(Boolean).join(", ");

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

function platformSummary({ altitudeKm, edgeErrorM, tiltDeg, ...flags }: PlatformStatus): string {
  return listed(
    altitudeKm !== null && `${altitudeKm} km up, edges within ${fixed(edgeErrorM, 0)} m`,
    tiltDeg !== null && `tilt ${fixed(tiltDeg, 2)}°${flags.tiltWarning ? " (too much)" : ""}`,
    flags.stale && "stale",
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

export function statusLines(status: Status): string[] {
  const { array, rings, problems, recentEvents } = status;
  const overview = [
    ["State", `${stateSummary(status)}, up ${fixed(status.uptimeS, 0)} s`],
    ["Plan", tableSummary(status)],
    ["Array", array ? arraySummary(array) : "not connected"],
    ["Platform", platformSummary(status.platform) || "no report"],
    ...problems.map((problem) => ["Problem", problem]),
  ];
  const ringRows = rings.map((ring) => [
    ring.name,
    ring.channel,
    `${fixed(ring.innerKm, 2)}–${fixed(ring.outerKm, 2)}`,
    fixed(ring.tiltShiftM, 0),
  ]);
  const titles = ["Ring", "Ch", "On the ground, km", "Moved by tilt, m"];
  return [
    ...columns(overview, 2),
    ...(rings.length > 0 ? ["", ...columns([titles, ...ringRows], 2)] : []),
    ...(recentEvents.length > 0 ? ["", "Latest warnings", ...recentEvents.map(eventLine)] : []),
  ];
}

export const methodLines = ({ methods }: Description): string[] =>
  columns(
    methods.map(({ name, params, summary }) => [`${name}(${params.join(", ")})`, summary]),
    2,
  );
