import { ErrorCode } from "../../protocol/rpc-error.js";
import type { ArrayDescription } from "../array.js";
import type { Receiver } from "../receivers/receiver.js";
import { atFullDrive, hearsSettingAlone } from "./receiver-sweep.js";
import { ensureError, type Check, type Subject } from "./subject.js";
import type { WireClient } from "./wire-client.js";

async function keepsTable(subject: Subject, receiver: Receiver): Promise<void> {
  const { beams, elements } = subject.array.description;
  const withBeamOff = [null, ...subject.pattern(0).slice(1)];
  const longest = Array.from({ length: Math.min(elements, receiver.maxElements) }, (_, n) =>
    atFullDrive(elements - n),
  );
  for (const live of [withBeamOff, subject.pattern(1)]) {
    await subject.load(live);
    await subject.setMuted(false);
    for (const beam of new Set([0, beams - 1])) await receiver.read(beam, [longest]);
    await subject.ensureLive(live, "after measuring");
    await subject.ensureMuted(false, "after measuring");
  }
}

/** Element, phase code and attenuation code, at the least drive: the request should be refused. */
const faint = (element: number, { states }: ArrayDescription): number[] => [
  element,
  0,
  states.gainDb.length - 1,
];

async function refusesWhileMuted(wire: WireClient, subject: Subject): Promise<void> {
  const request = wire.request("measure", [0, 1, faint(1, subject.array.description)]);
  ensureError(await wire.ask(request), ErrorCode.muted, "measuring while muted");
  await subject.ensureMuted(true, "after a refused measure");
}

async function refusesBadSettings(wire: WireClient, subject: Subject): Promise<void> {
  const { description } = subject.array;
  const good = faint(1, description);
  const calls: Record<string, unknown[]> = {
    "a beam past the last": [description.beams, 1, good],
    "element 0": [0, 1, faint(0, description)],
    "an element past the last": [0, 1, faint(description.elements + 1, description)],
    "a group of 0": [0, 0, good],
    "half a group": [0, 2, good],
  };
  await subject.load([]);
  await subject.setMuted(false);
  for (const [what, params] of Object.entries(calls)) {
    const reply = await wire.ask(wire.request("measure", params));
    ensureError(reply, ErrorCode.badParams, `measuring ${what}`);
  }
}

/** For a board that says it has a receiver. Only a board that is not muted may measure. */
export const measureChecks = (wire: WireClient, receiver: Receiver): Check[] => [
  { name: "refuses to measure while muted", run: (s) => refusesWhileMuted(wire, s) },
  {
    name: "refuses to measure a bad setting",
    run: (s) => refusesBadSettings(wire, s),
    radiates: true,
  },
  { name: "keeps its table through measure", run: (s) => keepsTable(s, receiver), radiates: true },
  { name: "measures the test setting, and nothing else", run: hearsSettingAlone, radiates: true },
];
