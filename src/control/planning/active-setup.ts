import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { ArraySpec } from "../../array/array-file.js";
import type { Plan } from "../../rings/plan.js";
import { unmetRequirements } from "../../synthesis/judging/requirements.js";
import type { Table } from "../../synthesis/table.js";
import { digestOf } from "../array/digest.js";
import type { ArrayReconciler } from "../array/reconciler.js";
import type { Store } from "../state/store.js";
import type { Change } from "./change.js";
import { EMPTY_SETUP, synthesisJob, type Setup, type Synthesizer } from "./setup.js";

interface Design {
  readonly table: Table;
  /** What it misses of `require`. */
  readonly unmet: readonly string[];
}

function tableIfMet({ table, unmet }: Design): Table {
  if (unmet.length === 0) return table;
  throw new RpcError(ErrorCode.requirementUnmet, `the plan is not met: ${unmet.join("; ")}`);
}

/** Holds the setup in force, and replaces it. Run one replacement or save at a time. */
export class ActiveSetup {
  #setup = EMPTY_SETUP;
  #stateWasLost = false;

  constructor(
    private readonly reconciler: ArrayReconciler,
    private readonly synthesize: Synthesizer,
    private readonly store: Store,
  ) {}

  get setup(): Setup {
    return this.#setup;
  }

  get summary(): Change {
    const { revision, table } = this.#setup;
    const [figures, warnings] = [table?.figures ?? null, table?.warnings ?? []];
    return { revision, digest: digestOf(table), figures, warnings };
  }

  get problems(): readonly string[] {
    const { plan, table } = this.#setup;
    if (plan && table) return unmetRequirements(plan, table);
    return this.#stateWasLost ? ["the saved plan was lost, so every beam is off; set a plan"] : [];
  }

  get diskIsBehind(): boolean {
    return !this.store.holds(this.#setup);
  }

  async load(): Promise<void> {
    ({ setup: this.#setup, lost: this.#stateWasLost } = await this.store.load());
  }

  async design(setup: Setup, plan: Plan, array: ArraySpec): Promise<Design> {
    const table = await this.synthesize(synthesisJob(setup, plan, array));
    return { table, unmet: unmetRequirements(plan, table) };
  }

  /** An operator's change: made on the array and on disk, or not at all. */
  async replace(edited: Setup, array: ArraySpec): Promise<void> {
    if (!edited.plan) {
      await this.store.save(edited);
      this.#setup = edited;
      return;
    }
    const setup = { ...edited, table: tableIfMet(await this.design(edited, edited.plan, array)) };
    // The disk works while the table is on the wire.
    const prepared = this.store.prepare(setup);
    const diskIdle = prepared.catch(() => {});
    const publish = async (): Promise<void> => {
      const putInPlace = await prepared;
      await putInPlace();
      this.#setup = setup;
    };
    await this.reconciler.apply(setup.table, { prepared, publish }).finally(() => diskIdle);
  }

  /** The controller's own change, which a failing disk must not hold up. `catchUp` saves it. */
  async adapt(setup: Setup, array: ArraySpec, ifUnmet: "refuse" | "accept"): Promise<Design> {
    const design = await this.design(setup, setup.plan!, array);
    const table = ifUnmet === "refuse" ? tableIfMet(design) : design.table;
    const publish = async (): Promise<void> => {
      this.#setup = { ...setup, table };
    };
    await this.reconciler.apply(table, { prepared: Promise.resolve(), publish });
    return design;
  }

  async catchUp(): Promise<void> {
    if (this.diskIsBehind) await this.store.save(this.#setup);
  }
}
