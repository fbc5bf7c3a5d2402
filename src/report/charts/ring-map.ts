import * as Plot from "@observablehq/plot";
import { groundKm } from "../../rings/geometry.js";
import type { Table } from "../../synthesis/table.js";
import { framePx, type Chart, type Range } from "../drawing/chart.js";
import { INK, KEEP_OUT, SERIES_COLOURS } from "../drawing/palette.js";
import { outermostKm } from "../study.js";

/** A zone further out than this many times the outermost ring is cut off by the frame. */
const FARTHEST_ZONE = 2;
/** From one ring's label to the next, so that those of narrow rings do not collide. */
const LABEL_TURN_RAD = 0.6;
/** Okabe and Ito's colours without black, on which a label could not be read. */
const CHANNEL_COLOURS = SERIES_COLOURS.slice(0, -1);

/** The cells from above, each in its channel's colour, with the keep-out zones. */
export function ringMapChart(table: Table): Chart {
  const { rings, altitudeKm, earth } = table;
  const farthestKm = FARTHEST_ZONE * outermostKm(table);
  const zones = table.keepOut
    .map(({ innerDeg, outerDeg }) => ({
      innerKm: groundKm(innerDeg, altitudeKm, earth),
      outerKm: Math.min(groundKm(outerDeg, altitudeKm, earth), 2 * farthestKm),
    }))
    .filter(({ innerKm }) => innerKm < farthestKm);
  const reachKm = 1.1 * Math.max(outermostKm(table), ...zones.map(({ innerKm }) => innerKm));
  const pxPerKm = framePx() / (2 * reachKm);

  // An annulus is a circle at its middle radius, with a stroke of its width.
  const annulus = ({ innerKm, outerKm }: (typeof zones)[number], colour: string): Plot.Markish =>
    Plot.dot([[0, 0]], {
      r: (pxPerKm * (innerKm + outerKm)) / 2,
      strokeWidth: Math.max(1, pxPerKm * (outerKm - innerKm) - 0.7),
      stroke: colour,
      strokeOpacity: colour === KEEP_OUT.colour ? 1 : 0.7,
      clip: true,
    });
  const channels = [...new Set(rings.map(({ channel }) => channel))];
  const colourOf = (channel: string): string =>
    CHANNEL_COLOURS[channels.indexOf(channel) % CHANNEL_COLOURS.length]!;
  const labels = rings.map(({ innerKm, outerKm }, index) => {
    const [km, angleRad] = [innerKm === 0 ? 0 : (innerKm + outerKm) / 2, LABEL_TURN_RAD * index];
    return { x: km * Math.sin(angleRad), y: km * Math.cos(angleRad), text: String(index + 1) };
  });
  const legend = channels.map((channel) => ({
    label: `Channel ${channel}`,
    colour: `${colourOf(channel)}b3`,
    shape: "area" as const,
  }));
  const domain: Range = [-reachKm, reachKm];
  return {
    name: "ring-map",
    title: "Rings and channels",
    subtitle: "From above, numbered as in the table of rings",
    isMap: true,
    legend: [...legend, ...(zones.length > 0 ? [KEEP_OUT] : [])],
    x: { label: "East of nadir (km)", domain },
    y: { label: "North of nadir (km)", domain },
    marks: [
      zones.map((zone) => annulus(zone, KEEP_OUT.colour)),
      rings.map((ring) => annulus(ring, colourOf(ring.channel))),
      Plot.text(labels, {
        x: "x",
        y: "y",
        text: "text",
        fill: INK,
        stroke: "#fff",
        fontWeight: 600,
      }),
    ],
  };
}
