import type { ControllerEvent } from "../../control/runtime/events.js";
import type { RingStatus, Status } from "../../control/status.js";
import { printable } from "../../input/text.js";
import { columns, fixed } from "./columns.js";
import { eventLine, overviewRows, ringLines } from "./controller-text.js";

export interface ScreenSize {
  readonly columns: number;
  readonly rows: number;
}

const MAX_WATCHED_EVENTS = 50;
const MIN_BAR_WIDTH = 10;

/** Adds an event to the latest. A run of `tracked` keeps its last, or it would push the rest out. */
export function withEvent(
  events: readonly ControllerEvent[],
  event: ControllerEvent,
): ControllerEvent[] {
  const isRun = event.name === "tracked" && events.at(-1)?.name === "tracked";
  return [...(isRun ? events.slice(0, -1) : events), event].slice(-MAX_WATCHED_EVENTS);
}

/** The ring's part of a line from nadir to the farthest edge. */
function bar({ innerKm, outerKm }: RingStatus, farthestKm: number, width: number): string {
  if (innerKm === null || outerKm === null) return "";
  const start = Math.min(width - 1, Math.round((width * innerKm) / farthestKm));
  const length = Math.max(1, Math.round((width * outerKm) / farthestKm) - start);
  return ("·".repeat(start) + "█".repeat(length)).padEnd(width, "·");
}

function ringsWithBars({ rings }: Status, screenWidth: number): string[] {
  if (rings.length === 0) return [];
  const [titles = "", ...rows] = ringLines(rings);
  const width = screenWidth - titles.length - 2;
  if (width < MIN_BAR_WIDTH) return ["", titles, ...rows];
  const farthestKm = Math.max(...rings.map(({ outerKm }) => outerKm ?? 0));
  const bars = rings.map((ring) => bar(ring, farthestKm, width));
  return ["", titles, ...rows.map((row, index) => `${row}  ${bars[index]}`)];
}

function linkRows({ array }: Status): string[][] {
  if (!array) return [];
  const { requests, retries, bytesSent, bytesReceived } = array.link;
  const traffic = `${fixed(bytesSent / 1000, 0)} kB sent, ${fixed(bytesReceived / 1000, 0)} kB received`;
  return [["Link", `${requests} requests, ${retries} retries, ${traffic}`]];
}

/** Breaks a row's text between words, so that a problem's remedy stays on the screen. */
function wrapped([title = "", text = ""]: readonly string[], width: number): string[][] {
  const lines = printable(text).match(
    new RegExp(`\\S.{0,${width - 1}}(?= |$)|\\S{${width}}`, "gu"),
  );
  return (lines ?? [""]).map((line, index) => [index === 0 ? title : "", line]);
}

function cut(line: string, width: number): string {
  const characters = Array.from(printable(line));
  return characters.length > width
    ? `${characters.slice(0, width - 1).join("")}…`
    : characters.join("");
}

/** One screen. What does not fit is left out: older events first, then rings. */
export function watchScreen(
  status: Status,
  events: readonly ControllerEvent[],
  size: ScreenSize,
): string[] {
  const problems = status.problems.map((problem) => ["Problem", problem]);
  const [state, ...details] = overviewRows(status);
  const rows = [state!, ...problems, ...details, ...linkRows(status)];
  const textWidth = Math.max(
    1,
    size.columns - Math.max(...rows.map(([title]) => title!.length)) - 2,
  );
  const top = [
    ...columns(
      rows.flatMap((row) => wrapped(row, textWidth)),
      2,
    ),
    ...ringsWithBars(status, size.columns),
  ];
  const room = size.rows - top.length - 2;
  const latest =
    room > 0 && events.length > 0
      ? ["", "Latest events", ...events.slice(-room).map(eventLine)]
      : [];
  return [...top, ...latest].slice(0, size.rows).map((line) => cut(line, size.columns));
}
