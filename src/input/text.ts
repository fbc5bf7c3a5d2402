const MAX_QUOTED_CHARACTERS = 60;

/** Escapes control characters, line ends and direction marks, which a terminal would act on. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Users' text for a message: escaped, shortened and in quotes. */
export function quoted(text: string): string {
  const ellipsis = text.length > MAX_QUOTED_CHARACTERS ? "…" : "";
  return `"${printable(text.slice(0, MAX_QUOTED_CHARACTERS))}${ellipsis}"`;
}

export const plural = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? "" : "s"}`;
