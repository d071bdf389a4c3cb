import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { openapi } from "@psijs/psi/docgen";
import { api, Fault } from "../../router/input/paths_api.ts";
import { compileErrors, onOneRuntime } from "../../support/compile.ts";
import { root } from "../../support/runtime.ts";

test("Paths agrees with what openapi-typescript makes of the document", onOneRuntime, async () => {
  const { default: generate, astToString } = await import("openapi-typescript");
  const app = new Router().implement(api, Object.fromEntries(Object.keys(api).map((key) => [key, () => {}])));
  const generated = async (errorBody) =>
    astToString(await generate(openapi(app, { title: "A", version: "1", errorBody }), { defaultNonNullable: false }));
  const checks = [["Paths<typeof api>", "plain"], ["Paths<typeof api, typeof Fault>", "reshaped"]].flatMap((
    [ours, theirs],
  ) => [
    `same<keyof ${ours}, keyof ${theirs}>(true);`,
    ...Object.entries(openapi(app, { title: "A", version: "1" }).paths).flatMap(([path, item]) =>
      Object.keys(item).flatMap((method) =>
        ["Query", "Path", "Header", "Body", "Needed", "Data", "Failure"].map((part) =>
          `same<${[ours, theirs].map((paths) => `${part}<${paths}["${path}"]["${method}"]>`)}>(true);`
        )
      )
    ),
  ]);
  const source = `
    import type { Paths } from "@psijs/psi";
    import createClient, { type FetchResponse, type ParamsOption, type RequestBodyOption } from "openapi-fetch";
    import { z } from "zod";
    import type { api, Fault, forms } from "./api.js";
    import type { paths as plain } from "./plain.js";
    import type { paths as reshaped } from "./reshaped.js";

    type Of<T, Key extends string> = Key extends keyof T ? T[Key] : "absent";
    type Query<T> = Of<Of<T, "parameters">, "query">;
    type Path<T> = Of<Of<T, "parameters">, "path">;
    type Header<T> = Of<Of<T, "parameters">, "header">;
    type Body<T> = RequestBodyOption<T>;
    type Needed<T> = {} extends ParamsOption<T> ? false : true;
    type Data<T extends {}> = FetchResponse<T, {}, \`\${string}/\${string}\`>["data"];
    type Failure<T extends {}> = FetchResponse<T, {}, \`\${string}/\${string}\`>["error"];
    // Optional keys and any both slip through plain assignment.
    type Exact<T> = 0 extends 1 & T ? "any" : T extends object ? { [K in keyof T]-?: [Exact<T[K]>, {} extends Pick<T, K> ? 0 : 1] } : T;
    type Both<A, B> = [A, B] extends [B, A] ? true : [A, B];
    declare function same<A, B>(yes: Both<Exact<A>, Exact<B>>): void;
    ${checks.join("\n")}

    const upload = createClient<Paths<typeof forms, { reason: string }>>();
    for (const path of ["/zod", "/valibot", "/ark"] as const) {
      const { data, error } = await upload.POST(path, { body: { title: "", file: new File([], "a") } });
      (data ?? error.reason) satisfies string;
      // @ts-expect-error: a file is no text
      await upload.POST(path, { body: { title: "", file: "a" } });
    }

    const Tree = z.object({ at: z.date(), get children() { return z.array(Tree); } });
    const deep = { "PUT /": { body: z.object({ tree: Tree, more: z.json() }), responses: { 200: Tree } } };
    const tree = await createClient<Paths<typeof deep>>().PUT("/", { body: { tree: { at: "", children: [] }, more: 1 } });
    tree.data!.children[0].children[0].at satisfies string;
  `;
  const errors = compileErrors({
    "api.ts": readFileSync(join(root, "test/router/input/paths_api.ts"), "utf8"),
    "plain.d.ts": await generated(undefined),
    "reshaped.d.ts": await generated(Fault),
    "checks.ts": source,
  });
  assert.equal(errors.replace(/^checks.ts\((\d+)/gm, (start, line) => `${source.split("\n")[line - 1]}\n${start}`), "");
});
