import { ErrorCode, RpcError } from "../../protocol/rpc-error.js";
import type { ArraySpec } from "../array/array-file.js";
import { digestOf } from "../rig/hardware.js";
import type { Plan } from "../rings/plan.js";
import { unmetRequirements } from "../synthesis/requirements.js";
import type { Table } from "../synthesis/table.js";
import type { Keeper } from "./keeper.js";
import type { Change } from "./methods.js";
import { EMPTY_SETUP, reviveSetup, synthesisJob, type Setup, type Synthesizer } from "./setup.js";
import { Store, type StoreContext } from "./state/store.js";

/** Holds the setup in force, and replaces it on the array and on disk, or not at all. */
export class Planner {
  #setup = EMPTY_SETUP;
  readonly #store: Store<Setup>;

  constructor(
    private readonly keeper: Keeper,
    private readonly synthesize: Synthesizer,
    context: StoreContext,
  ) {
    this.#store = new Store("state", context);
  }

  get setup(): Setup {
    return this.#setup;
  }

  get summary(): Change {
    const { revision, table } = this.#setup;
    const [figures, warnings] = [table?.figures ?? null, table?.warnings ?? []];
    return { revision, digest: digestOf(table), figures, warnings };
  }

  get diskIsBehind(): boolean {
    return this.#store.behind;
  }

  async load(): Promise<void> {
    const loaded = await this.#store.load();
    if (typeof loaded === "object") this.#setup = reviveSetup(loaded.value);
  }

  async design(
    setup: Setup,
    plan: Plan,
    array: ArraySpec,
  ): Promise<{ table: Table; unmet: string[] }> {
    const table = await this.synthesize(synthesisJob(setup, plan, array));
    return { table, unmet: unmetRequirements(plan, table) };
  }

  /** Synthesizes the setup's table and puts both in force. Returns what it misses of `require`. */
  async replace(setup: Setup, array: ArraySpec, ifUnmet: "refuse" | "accept"): Promise<string[]> {
    if (!setup.plan) {
      await this.#store.save(setup);
      this.#setup = setup;
      return [];
    }
    const { table, unmet } = await this.design(setup, setup.plan, array);
    if (unmet.length > 0 && ifUnmet === "refuse") {
      throw new RpcError(ErrorCode.requirementUnmet, `the plan is not met: ${unmet.join("; ")}`);
    }
    await this.#putInForce({ ...setup, table });
    return unmet;
  }

  async catchUp(): Promise<void> {
    if (this.#store.behind) await this.#store.save(this.#setup);
  }

  async #putInForce(setup: Setup & { table: Table }): Promise<void> {
    // The disk works while the table is on the wire.
    const prepared = this.#store.prepare(setup);
    const diskIdle = prepared.catch(() => {});
    const publish = async (): Promise<void> => {
      await this.#store.publish();
      this.#setup = setup;
    };
    try {
      await this.keeper.apply(setup.table, { prepared, publish });
    } finally {
      await diskIdle;
    }
  }
}
