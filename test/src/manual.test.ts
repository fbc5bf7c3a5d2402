import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { readDoc } from "../support/docs.js";

const TOPICS = readdirSync("docs")
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);
const PAGES = [...TOPICS, "examples/README.md", "examples/firmware/README.md"];

const proseOf = (page) => readDoc(page).replace(/```.*?```/gs, "");

/** As GitHub makes them from headings. */
const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );

const linksOf = (page) =>
  [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(
    ([, path, anchor]) => ({
      file: path ? join(dirname(page), path) : page,
      anchor,
    }),
  );

test.each(["README.md", ...PAGES])("each link of %s leads somewhere", (page) => {
  const leadsNowhere = ({ file, anchor }) =>
    !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
  expect(linksOf(page).filter(leadsNowhere)).toEqual([]);
});

test("the README links every page", () => {
  expect(linksOf("README.md").map(({ file }) => file)).toEqual(expect.arrayContaining(PAGES));
});

test("the library's page names every export, types included", () => {
  const source = readDoc("src/index.ts") + readDoc("src/sim.ts");
  const exported = [...source.matchAll(/^export (?:(?:type )?\{(.*?)\}|\w+ (\w+))/gms)].flatMap(
    ([, list, name]) => name ?? list.replaceAll("type ", "").match(/\w+/g),
  );
  expect(exported).toEqual(expect.arrayContaining(["verify", "Status", "SimulatedArray"]));
  const page = readDoc("docs/library.md");
  expect(exported.filter((name) => !new RegExp(`\`${name}[\`(]`).test(page))).toEqual([]);
});
