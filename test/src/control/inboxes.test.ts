import { encode } from "@msgpack/msgpack";
import { expect, test } from "vitest";
import { Inbox, Inboxes } from "../../../src/control/rpc/inboxes.js";

function office() {
  const [ran, turns] = [[], []];
  const inboxes = new Inboxes((run) => turns.push(run));
  const send = (client, ...calls) => {
    const inbox = new Inbox(({ method }) => ran.push(`${client} ${method}`));
    for (const [method, ...params] of calls.map((call) => [call].flat())) {
      inbox.add({ type: "request", id: 1, method, params });
    }
    inboxes.enqueue(inbox);
  };
  const turn = () => (turns.shift()?.(), ran.splice(0));
  return { send, turn, ran };
}

test.each([
  ["mute", "mute"],
  ["setPlatform", "setPlatform"],
  ["signed", ["signed", 1, encode(["mute", []])]],
])("%s runs in the next turn, though 100 clients have requests waiting", (method, call) => {
  const { send, turn } = office();
  for (let client = 0; client < 100; client++) send(client, ...Array(80).fill("getTable"));
  expect(turn()).toEqual(["0 getTable"]);
  send("operator", call);
  expect(turn()).toEqual([`operator ${method}`, "1 getTable"]);
});

test("a client's messages keep their order, and a mute does not pass an earlier unmute", () => {
  const { send, turn } = office();
  send("a", "unmute");
  send("b", "mute");
  send("c", "status", "mute", "getPlan");
  expect([turn(), turn(), turn(), turn()]).toEqual([
    ["a unmute", "b mute", "c status"],
    ["c mute"],
    ["c getPlan"],
    [],
  ]);
});

test("a full inbox loses ordinary messages, and never a mute", () => {
  const { send, turn, ran } = office();
  send("radio", ...Array(2000).fill("status"), "mute");
  const all = [...ran.splice(0), ...Array.from({ length: 2000 }, turn).flat()];
  expect([all.length, all.at(-1)]).toEqual([1025, "radio mute"]);
});
