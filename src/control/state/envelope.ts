import { createHash } from "node:crypto";

const FORMAT_VERSION = 2;

export interface Envelope {
  readonly version: number;
  /** Of two whole copies, the higher is the newer. */
  readonly sequence: number;
  readonly value: unknown;
}

const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");

/** Every version keeps this outer form, so that a newer file is never mistaken for a damaged one. */
export function seal(envelope: Omit<Envelope, "version">): string {
  const content = { version: FORMAT_VERSION, ...envelope };
  return `${JSON.stringify({ sha256: sha256(JSON.stringify(content)), ...content })}\n`;
}

/** Undefined if the text is damaged. */
export function unseal(text: string, place: string): Envelope | undefined {
  let file: Envelope & { sha256: string };
  try {
    file = JSON.parse(text) as typeof file;
  } catch {
    return undefined;
  }
  const { sha256: checksum, ...content } = { ...file };
  if (checksum !== sha256(JSON.stringify(content))) return undefined;
  if (content.version > FORMAT_VERSION) {
    throw new Error(
      `${place}: saved by a newer ringbeam (format ${content.version}); upgrade, or choose another --state`,
    );
  }
  return content;
}
