const MINUS_SIGNS = /[\u2010-\u2015\u2212\ufe63]/g;
const FULL_WIDTH = /[\uff01-\uff5e]/g;
const ACCOUNTANTS_NEGATIVE = /^(?:\(([\d.,]+)\)|([\d.,]+)-)$/;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** A finite number as people type it, with a decimal point or comma and any kind of minus. */
export function parseTypedNumber(text: string): number | undefined {
  const plain = text
    .replace(FULL_WIDTH, (character) => character.normalize("NFKC"))
    .replace(MINUS_SIGNS, "-")
    .replace(ACCOUNTANTS_NEGATIVE, "-$1$2")
    .replace(",", ".");
  const value = DECIMAL.test(plain) ? Number(plain) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

/** Whether the comma may as well group thousands, as in 2,140. */
export function mayGroupThousands(text: string): boolean {
  return /^\D?[1-9]\d{0,2},\d{3}$/.test(text);
}

export function thousandsAdvice(text: string): string {
  return `${text} can be read two ways; write ${text.replace(",", "")} or ${text.replace(",", ".")}`;
}
