import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { compileErrors, onOneRuntime } from "../../support/compile.ts";
import { root } from "../../support/runtime.ts";

const MISTAKE = "// @ts-expect-error: ";

test("each mistake, and nothing else, is an error whose message names it", onOneRuntime, () => {
  const sources = ["providers.ts", "contracts.ts", "released.ts"]
    .map((name) => [name, readFileSync(join(root, "test/package/types", name), "utf8")]);
  const expected = sources.flatMap(([name, text]) =>
    text.split("\n").flatMap((line, index) =>
      line.includes(MISTAKE) ? [[`${name}(${index + 2}`, line.split(MISTAKE)[1]]] : []
    )
  );
  const output = compileErrors(
    Object.fromEntries(sources.map(([name, text]) => [name, text.replaceAll(MISTAKE, "// ")])),
  );
  const errors = new Map(output.split(/^(?=\S)/m).map((error) => [/\w+\.ts\(\d+/.exec(error)?.[0], error]));
  assert.deepEqual([...errors.keys()].sort(), expected.map(([place]) => place).sort(), output);
  for (const [place, words] of expected) assert.ok(errors.get(place).includes(words), errors.get(place));
});
