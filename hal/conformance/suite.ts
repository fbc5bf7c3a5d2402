import type { CodeTable } from "../../protocol/table.js";
import { withDeadline, type Clock } from "../clock.js";
import { loadTable } from "../table.js";
import { ensure, type Subject } from "./subject.js";

export interface CheckResult {
  readonly name: string;
  readonly outcome: "passed" | "failed" | "skipped";
  /** Why it failed, or was skipped. It may quote the array's own words. */
  readonly detail?: string;
}

/** It starts with the array muted, and fails by throwing. */
export interface Check {
  readonly name: string;
  /** Why it cannot run on this array. */
  readonly skip?: string | undefined;
  run(): Promise<void>;
}

/** For an array that breaks its promise of deadlines; long enough for the largest table. */
const CHECK_TIMEOUT_MS = 1_800_000;

async function runCheck(check: Check, clock: Clock): Promise<CheckResult> {
  const { name, skip } = check;
  if (skip) return { name, outcome: "skipped", detail: skip };
  try {
    await withDeadline(clock, CHECK_TIMEOUT_MS, check.run(), () => new Error("it never answered"));
    return { name, outcome: "passed" };
  } catch (error) {
    return {
      name,
      outcome: "failed",
      detail: error instanceof Error ? error.message : String(error),
    };
  }
}

/** Runs checks on an array that may be in use: notes its state, silences it, and puts all back. */
class Visit {
  #found: { table: CodeTable; muted: boolean } | undefined;
  #tableTouched = false;
  #commitUnmutes = false;

  constructor(private readonly subject: Subject) {}

  /** In order. No test table is loaded unless all of these pass. */
  readonly safeguards: readonly Check[] = [
    {
      name: "reads back its table, with the digest that health gives",
      run: async () => {
        const table = await this.subject.array.readBack();
        await this.subject.ensureLive(table, "as it was found");
        this.#found = { table, muted: (await this.subject.array.health()).muted };
      },
    },
    {
      name: "mutes, and keeps its table",
      run: async () => {
        await this.subject.setMuted(true);
        await this.subject.ensureLive(this.#found!.table, "after muting");
      },
    },
    {
      name: "stays muted through a commit",
      run: async () => {
        this.#tableTouched = true;
        // Every beam is off, so nothing radiates even if the array fails this.
        const { muted } = await loadTable(this.subject.array, []);
        this.#commitUnmutes = !(await this.subject.array.health()).muted;
        ensure(!this.#commitUnmutes, "after a commit, health says that it is not muted");
        ensure(muted, "the commit says that it is not muted");
      },
    },
  ];

  async restore(mayRadiate: boolean): Promise<void> {
    if (!this.#found) return;
    const { table, muted } = this.#found;
    if (this.#tableTouched) {
      // Muted first and unmuted last, so that a failure here leaves no test table on the air.
      await this.subject.array.setMuted(true);
      const wouldRadiate = this.#commitUnmutes && muted && !mayRadiate && table.some(Boolean);
      ensure(!wouldRadiate, "every beam is left off, since loading the table would unmute it");
      await this.subject.load(table);
    }
    await this.subject.setMuted(muted);
  }
}

/** The results of the checks, and of the steps before and after them that keep the array safe. */
export async function runGuarded(
  subject: Subject,
  checks: readonly Check[],
  { mayRadiate, clock }: { readonly mayRadiate: boolean; readonly clock: Clock },
): Promise<{ before: CheckResult[]; checks: CheckResult[]; after: CheckResult }> {
  const visit = new Visit(subject);
  let unsafe: string | undefined;
  const before: CheckResult[] = [];
  for (const check of visit.safeguards) {
    const result = await runCheck({ ...check, skip: unsafe }, clock);
    if (result.outcome === "failed") unsafe = `not safe, since "${check.name}" failed`;
    before.push(result);
  }
  const results: CheckResult[] = [];
  for (const check of checks) {
    const run = (): Promise<void> => subject.setMuted(true).then(() => check.run());
    results.push(await runCheck({ name: check.name, skip: check.skip ?? unsafe, run }, clock));
  }
  const after = await runCheck(
    { name: "is left as it was found", run: () => visit.restore(mayRadiate) },
    clock,
  );
  return { before, checks: results, after };
}
