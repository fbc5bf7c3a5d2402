import { dirname, isAbsolute, join } from "node:path";
import { isMap, readDocument } from "./document.js";
import type { Warn } from "./text/read-text.js";

/** An array file's content, still to be validated, with the rows of any pattern file that it names. */
export async function readArrayDocument(path: string, warn: Warn): Promise<unknown> {
  const document = await readDocument(path, warn);
  if (!isMap(document)) return document;
  const name = document["elementPattern"];
  if (typeof name !== "string" || !/[./]/.test(name)) return document;
  // What is piped in has no folder of its own.
  const folder = /^\/dev\/(stdin|fd\/)/.test(path) ? "." : dirname(path);
  const { readElementPattern } = await import("./element-pattern.js");
  const elementPattern = await readElementPattern(
    isAbsolute(name) ? name : join(folder, name),
    warn,
  );
  return { ...document, elementPattern };
}
