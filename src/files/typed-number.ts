const MINUS_SIGNS = /[\u2010-\u2015\u2212\ufe63\uff0d]/g;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** A finite number as people type it, with a decimal point or comma and any kind of minus. */
export function parseTypedNumber(text: string): number | undefined {
  const plain = text.replace(MINUS_SIGNS, "-").replace(",", ".");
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
