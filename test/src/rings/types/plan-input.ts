// Compiled by plan-types.test.ts, and never run.
import type { Plan, PlanInput, RingInput } from "../../../../src/rings/plan.js";

const take = (plan: PlanInput): PlanInput => plan;

// @ts-expect-error: half a form
take({ rings: [{ innerKm: 4 }] });
// @ts-expect-error: half a form
take({ rings: [{ centerDeg: 30, channel: "B" }] });
// @ts-expect-error: halves of two forms
take({ rings: [{ innerKm: 4, outerDeg: 30 }] });
// @ts-expect-error: two forms
take({ rings: [{ innerKm: 4, outerKm: 8, centerDeg: 30, tauDeg: 5 }] });
// @ts-expect-error: no edges
take({ rings: [{ name: "inner" }] });
const mixedUnits = { innerKm: 4, outerKm: 8, outerDeg: 30 };
// @ts-expect-error: not only as a literal
take({ rings: [mixedUnits] });

const mixedForms = [
  { centerDeg: 17, tauDeg: 5, alpha: 0.5 },
  { innerDeg: 26, outerDeg: 32, channel: 2 },
  { innerKm: 15, outerKm: 17, name: "far", channel: "B", centerDeg: undefined },
];
take({ rings: mixedForms, keepOut: [{ innerKm: 0, outerKm: 2, maxLevelDb: -30 }] });

const rings: RingInput[] = [4, 8].map((innerKm) => ({ innerKm, outerKm: innerKm + 3 }));
const plan = take({ method: "minimax", rings });
plan.rings.push({ centerDeg: 50, tauDeg: 5 });
plan.rings[0]!.outerKm = 6;
take({ ...plan, rings: plan.rings.map((ring) => ({ ...ring, channel: "C" })) });

// What the controller's getPlan gives goes back to its setPlan, changed or not.
declare const inForce: Plan;
take(inForce);
take({ ...inForce, rings: [...inForce.rings, { innerKm: 4, outerKm: 8 }] });
take({ ...inForce, rings: inForce.rings.map((ring) => ({ ...ring, outerKm: 9 })) });
