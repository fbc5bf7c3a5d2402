import { InputError } from "../../input/input-error.js";
import { quoted } from "../../input/text.js";

const UNIT_WORDS = {
  dB: /^(db|decibels?)$/,
  // The last two are a degree sign in the DOS and Macintosh code pages.
  deg: /^(deg|degs|degrees?|°|º|˚|ø|¡)$/,
  rad: /^(rads?|radians?)$/,
  linear: /^(lin|linear|ratio|v)$/,
};
type Unit = keyof typeof UNIT_WORDS;

export function unitOf(word: string): Unit | undefined {
  const lower = word.toLowerCase();
  return (Object.keys(UNIT_WORDS) as Unit[]).find((unit) => UNIT_WORDS[unit].test(lower));
}

export interface Column {
  readonly index: number;
  /** As the user wrote it. */
  readonly title: string;
  /** The title's words, without the unit, in lower case and run together. */
  readonly name: string;
  readonly unit: Unit | undefined;
}

export interface TableKind<Key extends string> {
  /** The names that each column goes by. */
  readonly names: Readonly<Record<Key, RegExp>>;
  /** Columns that stand in for a missing one, and are otherwise passed over. */
  readonly standIns?: Readonly<Partial<Record<Key, (column: Column) => boolean>>>;
  readonly isHeader: (has: (key: Key) => boolean) => boolean;
  /** A good header, for messages. */
  readonly example: string;
}

/** `Gain (dB)`, `gain_db`, `gainDb` and `GAIN in dB` all have the name "gain" and the unit dB. */
export function parseTitle(title: string, index: number): Column {
  const words: string[] =
    title
      .toLowerCase()
      .replace(/â°/g, "°")
      .replace(/(?<=[a-z]{3})(db|deg|degrees|rad|radians)\b/g, " $1")
      .match(/[°º˚ø¡%]|[^\P{L}ºø]+|\d+/gu) ?? [];
  const name = words.filter((word) => !unitOf(word) && word !== "in").join("");
  return { index, title, name, unit: words.map(unitOf).find(Boolean) };
}

const keysOf = <Key extends string>(kind: TableKind<Key>): Key[] =>
  Object.keys(kind.names) as Key[];

const keyByName = <Key extends string>(column: Column, kind: TableKind<Key>): Key | undefined =>
  keysOf(kind).find((key) => kind.names[key].test(column.name));

export function keyOf<Key extends string>(column: Column, kind: TableKind<Key>): Key | undefined {
  return keyByName(column, kind) ?? keysOf(kind).find((key) => kind.standIns?.[key]?.(column));
}

const rivalsError = (a: Column, b: Column): InputError =>
  new InputError(`${quoted(a.title)} and ${quoted(b.title)} give the same thing; keep one column`);

export function assignColumns<Key extends string>(
  header: readonly Column[],
  kind: TableKind<Key>,
): { columns: Partial<Record<Key, Column>>; others: Column[] } {
  const columns: Partial<Record<Key, Column>> = {};
  const others: Column[] = [];
  for (const column of header) {
    const key = keyByName(column, kind);
    if (key === undefined) {
      // The first column may be a data frame's index, which has no title.
      if (column.title !== "" || column.index === 0) others.push(column);
      continue;
    }
    const rival = columns[key];
    if (rival) throw rivalsError(rival, column);
    columns[key] = column;
  }
  for (const key of keysOf(kind).filter((key) => !columns[key])) {
    const [standIn, rival] = others.filter((column) => kind.standIns?.[key]?.(column));
    if (!standIn) continue;
    if (rival) throw rivalsError(standIn, rival);
    columns[key] = standIn;
    others.splice(others.indexOf(standIn), 1);
  }
  return { columns, others };
}
