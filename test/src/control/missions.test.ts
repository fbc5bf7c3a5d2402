import { expect, test } from "vitest";
import { BeamAction } from "../../../protocol/array-methods.js";
import { BoardTables } from "../../../sim/board-tables.js";
import { flyMission } from "./mission.js";

const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const SEEDS = Number(process.env.SEEDS ?? 300);

async function flyAll(firstSeed, seeds, commit) {
  let commits = 0;
  for (let seed = firstSeed; seed < firstSeed + seeds; seed++) {
    commits += await flyMission(seed, commit);
  }
  return commits;
}

test(
  `in ${SEEDS} seeded missions no table is mixed, no change is lost, and the array converges`,
  { timeout: 120_000 + 1000 * SEEDS },
  async () => {
    expect(await flyAll(FIRST_SEED, SEEDS)).toBeGreaterThanOrEqual(Math.floor(SEEDS / 2));
  },
);

test("the missions catch a commit that leaves one beam behind", async () => {
  const sound = Object.getOwnPropertyDescriptor(BoardTables.prototype, "commit").value;
  function broken(actions, digest) {
    const before = this.live;
    sound.call(this, actions, digest);
    if (actions[1] === BeamAction.takeStaged) this.live = this.live.with(1, before[1]);
  }
  await expect(flyAll(1, 50, broken)).rejects.toThrow(/^seed \d+: a commit gave a mixed table/);
});
