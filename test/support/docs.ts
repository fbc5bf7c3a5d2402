import { readFileSync } from "node:fs";

export const readDoc = (name) => readFileSync(new URL(`../../${name}`, import.meta.url), "utf8");

/** A page's text with tables' padding taken out. */
export const unpadded = (page) => page.replace(/ +\|/g, " |");

export const methodRow = ({ name, params, summary }) =>
  `| \`${name}(${params.join(", ")})\` | ${summary} |`;
