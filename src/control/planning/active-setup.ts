import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { ArraySpec } from "../../array/array-file.js";
import type { Plan } from "../../rings/plan.js";
import { unmetRequirements } from "../../synthesis/judging/requirements.js";
import type { Table } from "../../synthesis/table.js";
import { digestOf } from "../array/digest.js";
import type { ArrayReconciler } from "../array/reconciler.js";
import { allEnded } from "../runtime/promises.js";
import { EMPTY_SETUP, type Setup } from "../state/setup.js";
import type { Store } from "../state/store.js";
import type { Change } from "./change.js";
import { synthesisJob, type Synthesizer } from "./synthesis-job.js";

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
    this.reconciler.want(this.#setup.table);
  }

  async design(setup: Setup, plan: Plan, array: ArraySpec): Promise<Design> {
    const table = await this.synthesize(synthesisJob(setup, plan, array));
    return { table, unmet: unmetRequirements(plan, table) };
  }

  /** An operator's change: made on the array and on disk, or not at all. */
  async replace(edited: Setup, array: ArraySpec): Promise<void> {
    const { reconciler, store } = this;
    const table = edited.plan && tableIfMet(await this.design(edited, edited.plan, array));
    const setup = { ...edited, table };
    // The files are written while the table is on the wire, and a full disk stops the commit.
    await allEnded([store.prepare(setup), table && reconciler.stage(table)]);
    if (table) await reconciler.commit(table);
    try {
      await store.publish(setup);
    } catch (error) {
      reconciler.want(this.#setup.table);
      await reconciler.check().catch(() => {});
      throw error;
    }
    this.#setup = setup;
  }

  /** The controller's own change, which a failing disk must not hold up. Call `save` after it. */
  async adapt(setup: Setup, array: ArraySpec, ifUnmet: "refuse" | "accept"): Promise<Design> {
    const design = await this.design(setup, setup.plan!, array);
    const table = ifUnmet === "refuse" ? tableIfMet(design) : design.table;
    await this.reconciler.commit(table);
    this.#setup = { ...setup, table };
    return design;
  }

  /** Brings the disk up to date, if it is behind. */
  async save(): Promise<void> {
    if (this.diskIsBehind) await this.store.save(this.#setup);
  }
}
