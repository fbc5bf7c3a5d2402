import { format } from "prettier";
import { expect, test } from "vitest";
import { z } from "zod";
import { arraySchema } from "../../../src/array/array-file.js";
import { planSchema } from "../../../src/rings/plan.js";

/** Lets a file name its own schema, in every form that the file may take. */
function allowSchemaKey(schema) {
  for (const form of schema.oneOf ?? schema.anyOf ?? []) allowSchemaKey(form);
  if (schema.properties) schema.properties.$schema = { type: "string" };
}

test.each([
  ["plan", planSchema],
  ["array", arraySchema],
])("the published %s schema is current (vitest -u renews it)", async (name, source) => {
  // Draft 7 is the newest that every editor follows in full.
  const schema = z.toJSONSchema(source, { io: "input", target: "draft-7" });
  allowSchemaKey(schema);
  const text = JSON.stringify({ title: `ringbeam ${name}`, ...schema });
  await expect(await format(text, { parser: "json", printWidth: 100 })).toMatchFileSnapshot(
    `../../../docs/schemas/${name}.json`,
  );
});
