import { isDeepStrictEqual } from "node:util";
import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { ArraySpec } from "../../array/array-file.js";
import { groundKm } from "../../rings/geometry.js";
import { unmetRequirements } from "../../synthesis/judging/requirements.js";
import type { ActiveSetup } from "../planning/active-setup.js";
import type { Raise } from "../runtime/events.js";
import type { Setup } from "../state/setup.js";

/** The world as it is now, which the table in force may no longer suit. */
export interface Surroundings {
  readonly array: ArraySpec;
  readonly deadElements: readonly number[];
  readonly altitudeKm: number | null;
}

/** The rest is for rounding, which moves the −3 dB contours of 200 six-bit elements by 15 m. */
const SHARE_OF_TOLERANCE = 0.7;
/** After a failure, a smaller change of altitude is not worth another synthesis. */
const RETRY_ALTITUDE_KM = 0.01;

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

/** Only the array stood in the way, so the same attempt may work later. */
const isPassing = (error: unknown): boolean =>
  error instanceof RpcError && error.code !== ErrorCode.requirementUnmet;

/** Synthesizes again, unasked, when the altitude or the array no longer suits the table. */
export class Tracker {
  #failure: { setup: Setup; world: Surroundings; reason: string } | undefined;

  constructor(
    private readonly activeSetup: ActiveSetup,
    private readonly toleranceM: number,
    private readonly raise: Raise,
  ) {}

  /** Why the table in force is not the one that these surroundings call for. */
  problem(world: Surroundings): string | null {
    const standing = this.#failure?.setup === this.activeSetup.setup && this.#isOutdated(world);
    return standing ? this.#failure!.reason : null;
  }

  hasWork(world: Surroundings): boolean {
    if (this.problem(world) === null) return this.#isOutdated(world);
    const tried = this.#failure!.world;
    const climbKm = Math.abs((world.altitudeKm ?? 0) - (tried.altitudeKm ?? 0));
    return (
      climbKm >= RETRY_ALTITUDE_KM ||
      !isDeepStrictEqual({ ...world, altitudeKm: tried.altitudeKm }, tried)
    );
  }

  /** Rings that cannot be formed leave the last good table in force, and raise an event. */
  async follow(world: Surroundings): Promise<void> {
    if (!this.hasWork(world)) return;
    try {
      if (this.#arrayChanged(world)) await this.#followArray(world);
      if (this.#drifted(world)) await this.#followAltitude(world);
    } catch (error) {
      if (isPassing(error)) throw error;
      const stillFits = isDeepStrictEqual(world.array, this.activeSetup.setup.table?.array);
      const outcome = stillFits ? "the last good table stays" : "this array's beams stay off";
      const reason = `${outcome}: ${(error as Error).message}`;
      if (this.problem(world) === null) this.raise("cannotFollow", reason);
      this.#failure = { setup: this.activeSetup.setup, world, reason };
    }
  }

  #isOutdated(world: Surroundings): boolean {
    return this.#arrayChanged(world) || this.#drifted(world);
  }

  #arrayChanged({ array, deadElements }: Surroundings): boolean {
    const { setup } = this.activeSetup;
    if (!setup.table) return false;
    return !isDeepStrictEqual([array, deadElements], [setup.table.array, setup.deadElements]);
  }

  #drifted({ altitudeKm }: Surroundings): boolean {
    return edgeErrorM(this.activeSetup.setup, altitudeKm) > SHARE_OF_TOLERANCE * this.toleranceM;
  }

  async #followArray({ array, deadElements }: Surroundings): Promise<void> {
    const { setup } = this.activeSetup;
    // The live table has lost those elements anyway, so one designed around them is better.
    const ifUnmet = isDeepStrictEqual(array, setup.table!.array) ? "accept" : "refuse";
    const { unmet } = await this.activeSetup.adapt({ ...setup, deadElements }, array, ifUnmet);
    this.raise("resynthesized", `the array changed, and has ${deadElements.length} dead elements`);
    if (unmet.length > 0) this.raise("requirementUnmet", unmet.join("; "));
  }

  async #followAltitude({ array, altitudeKm }: Surroundings): Promise<void> {
    const { setup } = this.activeSetup;
    const alreadyUnmet = unmetRequirements(setup.plan!, setup.table!).length > 0;
    await this.activeSetup.adapt(
      { ...setup, altitudeKm },
      array,
      alreadyUnmet ? "accept" : "refuse",
    );
    this.raise("tracked", `the rings follow the platform to ${altitudeKm} km`);
  }
}
