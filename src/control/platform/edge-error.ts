import { groundKm } from "../../rings/geometry.js";
import type { Setup } from "../state/setup.js";

/** How far the worst edge that is fixed on the ground lies from its place, at this altitude. */
export function edgeErrorM({ plan, table }: Setup, altitudeKm: number | null): number {
  if (!plan || !table || altitudeKm === null) return 0;
  const asked = [...plan.rings, ...plan.keepOut];
  const errorsKm = [...table.rings, ...table.keepOut].flatMap((edges, index) => {
    if (asked[index]!.innerKm === undefined) return [];
    return [edges.innerDeg, edges.outerDeg].map((angleDeg) => {
      const [thenKm, nowKm] = [table.altitudeKm, altitudeKm].map((heightKm) =>
        groundKm(angleDeg, heightKm, table.earth),
      );
      // A zone may reach the horizon, where there is no edge to move.
      return Number.isFinite(thenKm) ? Math.min(Math.abs(nowKm! - thenKm!), thenKm!) : 0;
    });
  });
  return 1000 * Math.max(0, ...errorsKm);
}
