import type { Figures, RadiatedFigures } from "../../synthesis/table.js";
import { formatNumber } from "../markup.js";

export const MEANINGS: Readonly<Record<keyof Figures | keyof RadiatedFigures, string>> = {
  worstCirDb: "The least, in a cell, of its beam's power over that of the channel's other beams",
  rippleDb: "Highest minus lowest level between a cell's outermost maxima",
  flatnessDb: "Highest minus lowest level in a cell, edges included",
  receivedFlatnessDb: "Flatness after slant range and the element's pattern",
  firstSidelobeDb: "The higher lobe beside the main lobe, against the cell's peak",
  groundFloorDb: "The highest level on the ground, away from the cell and its grating lobes",
  skyFloorDb: "The same in the sky",
  weakestGainDb: "The least power in a cell, over that of one unattenuated element; not dBi",
  overshootDb: "How far any direction rises above the cell's peak",
  directivityDbi: "The least in a cell, over an isotropic antenna, with the element's pattern",
  powerShare: "A beam's power, over that of every element with no attenuation",
  skyPeakDb: "The highest level anywhere in the sky, grating lobes included",
};

export const figure = (value: number | null | undefined, decimals = 2): string =>
  value === null || value === undefined ? "–" : formatNumber(value, decimals);
export const percent = (share: number | undefined): string => figure(share && 100 * share, 1);
