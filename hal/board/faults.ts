// What went wrong with a request, in words that someone who writes a board's firmware can act on.
import type { z } from "zod";
import { arrayMethods, PROTOCOL_VERSION, type ArrayMethods } from "../../protocol/array-methods.js";
import { ErrorCode, type RpcError } from "../../protocol/rpc-error.js";

const LONGEST_QUOTE = 80;

const CODE_MEANINGS: Readonly<Record<number, string>> = {
  [ErrorCode.unknownMethod]: "unknown method",
  [ErrorCode.badParams]: "bad parameter",
  [ErrorCode.internal]: "a fault in the board",
};

/** What comes from a board is cut short, and cannot steer a terminal. */
function show(value: unknown): string {
  if (value === undefined) return "missing";
  if (value === null) return "nil";
  if (value instanceof Uint8Array) return `<${value.length} bytes>`;
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (typeof value === "object") return "a map";
  if (typeof value !== "string") return `${value as number | bigint | boolean}`;
  return `"${value.slice(0, LONGEST_QUOTE).replace(/\p{C}/gu, "?")}"`;
}

const titleOf = (schema: z.ZodType | undefined): string | undefined => schema?.meta()?.title;

export function describeRefusal(
  method: keyof ArrayMethods,
  params: readonly unknown[],
  error: RpcError,
): string {
  const schemas: readonly z.ZodType[] = arrayMethods[method].params.def.items;
  const given = params.map((value, index) => `${titleOf(schemas[index])}: ${show(value)}`);
  const meaning = CODE_MEANINGS[error.code] ?? "not one that the protocol has here";
  const text = error.message ? `, saying ${show(error.message)}` : "";
  return `the board refused ${method}(${given.join(", ")}) with error ${error.code} (${meaning})${text}`;
}

function describeAllowed(issue: z.core.$ZodIssue): string {
  if (issue.code === "invalid_value") return issue.values.join(" or ");
  if (issue.code === "too_big") return `at most ${issue.maximum}`;
  if (issue.code === "too_small") return `at least ${issue.minimum}`;
  if (issue.code !== "invalid_type") return "binary";
  const names: Record<string, string> = {
    null: "nil",
    tuple: "a list",
    array: "a list",
    int: "a whole number",
  };
  return names[issue.expected] ?? `a ${issue.expected}`;
}

export function describeBadReply(
  method: keyof ArrayMethods,
  reply: unknown,
  { issues }: z.ZodError,
): string {
  const issue = issues[0]!;
  const schema: z.ZodType = arrayMethods[method].result;
  const { items = [] } = schema.def as { items?: readonly z.ZodType[] };
  const [field, entry] = items.length > 0 ? issue.path : [undefined, ...issue.path];
  const name = titleOf(typeof field === "number" ? items[field] : schema) ?? "the result";
  const place = typeof entry === "number" ? `${name}[${entry}]` : name;
  const found = issue.path.reduce((list, index) => (list as unknown[])[index as number], reply);
  const wanted = `array protocol ${PROTOCOL_VERSION} has ${describeAllowed(issue)}`;
  return `in the reply to "${method}", ${place} is ${show(found)}, where ${wanted}`;
}
