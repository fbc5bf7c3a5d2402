import { isDeepStrictEqual } from "node:util";
import { InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";
import { nearestWord, validate } from "../../input/validate.js";
import { parsePlan, ringSchema, type Plan } from "../../rings/plan.js";
import type { Setup } from "../state/setup.js";

const MAX_EARLIER_PLANS = 10;

export function withPlan(setup: Setup, plan: Plan): Setup {
  // A command that is sent twice must not cost a step of rollback.
  if (!setup.plan || isDeepStrictEqual(plan, setup.plan)) return { ...setup, plan };
  const earlierPlans = [...setup.earlierPlans, setup.plan].slice(-MAX_EARLIER_PLANS);
  return { ...setup, plan, earlierPlans };
}

/** From the table, where a ring that the plan leaves unnamed has its default name. */
const ringNames = (setup: Setup): string[] => setup.table?.rings.map(({ name }) => name) ?? [];

export function withRing(setup: Setup, value: unknown): Setup {
  const ring = validate(ringSchema, value);
  if (ring.name === undefined) throw new InputError("name: is missing; give the ring a name");
  const rings = setup.plan?.rings ?? [];
  const index = ringNames(setup).indexOf(ring.name);
  const edited = index < 0 ? [...rings, ring] : rings.with(index, ring);
  return withPlan(setup, parsePlan({ ...setup.plan, rings: edited }));
}

export function withoutRing(setup: Setup, name: string): Setup {
  const names = ringNames(setup);
  if (!setup.plan) throw new InputError("there is no plan; set one first");
  if (!names.includes(name)) {
    const nearest = quoted(nearestWord(name, names));
    throw new InputError(`no ring is named ${quoted(name)}; did you mean ${nearest}?`);
  }
  if (names.length === 1) {
    throw new InputError(`${quoted(name)} is the last ring; use mute, or set another plan`);
  }
  const rings = setup.plan.rings.toSpliced(names.indexOf(name), 1);
  return withPlan(setup, { ...setup.plan, rings });
}

export function withEarlierPlan(setup: Setup): Setup {
  const plan = setup.earlierPlans.at(-1);
  if (!plan) throw new InputError("there is no earlier plan to return to; set one with setPlan");
  return { ...setup, plan, earlierPlans: setup.earlierPlans.slice(0, -1) };
}
