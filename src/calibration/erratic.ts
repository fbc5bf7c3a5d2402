// A chain that does not follow its codes, such as one with a stuck phase shifter, spoils every
// reading that it is in. It is no use to a beam either, so it is counted among the dead.
import { median } from "../numerics/percentile.js";
import type { ErrorFit } from "./fit/fit-errors.js";
import type { Reading } from "./readings.js";
import type { MeasuredBeam } from "./take-readings.js";

/** A reading is far off if it misses the fit by this share of one element's field. */
const FAR_OFF = 0.1;
/** A chain is erratic if this many and this share of its readings are, and few of the others' are. */
const [LEAST_COUNT, LEAST_SHARE, LEAST_OVER_MEDIAN] = [6, 0.2, 3];

/** For each beam, its erratic elements. */
export function erraticElements(
  beams: readonly MeasuredBeam[],
  { residuals }: ErrorFit,
  elements: number,
): number[][] {
  let n = 0;
  return beams.map(({ survey, readings }) => {
    const [seen, farOff] = [new Int32Array(elements + 1), new Int32Array(elements + 1)];
    for (const { setting } of readings) {
      const isFarOff = residuals.re[n]! ** 2 + residuals.im[n++]! ** 2 > FAR_OFF ** 2;
      for (const { element } of setting) {
        seen[element]!++;
        if (isFarOff) farOff[element]!++;
      }
    }
    const live = [...survey.gains.keys()];
    const shareOf = (element: number): number => farOff[element]! / seen[element]!;
    const least = Math.max(LEAST_SHARE, LEAST_OVER_MEDIAN * median(live.map(shareOf)));
    return live.filter((element) => farOff[element]! >= LEAST_COUNT && shareOf(element) > least);
  });
}

/** The beam as if these elements were dead and had never been driven. */
export function withoutElements(beam: MeasuredBeam, elements: readonly number[]): MeasuredBeam {
  const isClean = ({ setting }: Reading): boolean =>
    !setting.some(({ element }) => elements.includes(element));
  const gains = new Map([...beam.survey.gains].filter(([element]) => !elements.includes(element)));
  return {
    ...beam,
    survey: { ...beam.survey, gains },
    readings: beam.readings.filter(isClean),
    first: beam.first.filter(isClean),
    second: beam.second.filter(isClean),
  };
}
