/** How type-checking time grows with the number of validated routes: `npm run bench -- types`. */
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { formatFigure, interleave } from "./measure.ts";

const SIZES = [125, 250, 500];
const bench = fileURLToPath(new URL(".", import.meta.url));

const schemaOf = (index: number) => `z.object({ name${index}: z.string(), count: z.number().optional() })`;
const HONO = 'import { Hono } from "hono";\nimport { sValidator } from "@hono/standard-validator";';
const honoRoute = (index: number) =>
  `.post("/r${index}/:id", sValidator("json", ${schemaOf(index)}), ` +
  `(c) => c.json({ id: c.req.param("id"), name: c.req.valid("json").name${index} }))`;
const psiRoute = (index: number) =>
  `.post("/r${index}/{id}", { body: ${schemaOf(index)} }, ` +
  `(_request, ctx) => Response.json({ id: ctx.params.id, name: ctx.input.body.name${index} }))`;

/** Hono's typed client needs its routes chained; as separate statements they check faster. */
const APPS: Record<string, (indexes: number[]) => string> = {
  Psi: (indexes) =>
    `import { Router } from "./psi/mod.js";\nexport const app = new Router();\n` +
    indexes.map((index) => `app${psiRoute(index)};`).join("\n"),
  Hono: (indexes) => `${HONO}\nexport const app = new Hono();\n${indexes.map((i) => `app${honoRoute(i)};`).join("\n")}`,
  "Hono chained": (indexes) => `${HONO}\nexport const app = new Hono()\n${indexes.map(honoRoute).join("\n")};`,
};

function tsc(...args: string[]): string {
  const compiler = join(bench, "../node_modules/typescript/bin/tsc");
  // A chain of 500 calls overflows the default stack.
  const run = spawnSync("node", ["--stack-size=4000", compiler, ...args], { encoding: "utf8" });
  if (run.status !== 0) throw new Error(`tsc failed:\n${run.stdout}${run.stderr}`);
  return run.stdout;
}

/** Milliseconds of checking, without the time to start and to parse. */
function checkTime(folder: string, source: string): number {
  const file = join(folder, "app.ts");
  writeFileSync(file, `import { z } from "zod";\n${source}\n`);
  const flags = "--noEmit --strict --skipLibCheck --target esnext --module nodenext --extendedDiagnostics".split(" ");
  return Number(/Check time: +([\d.]+)s/.exec(tsc(...flags, file))![1]) * 1000;
}

// Inside bench/, where the peers resolve. Psi is read as declarations, as an installed package is.
const folder = mkdtempSync(join(bench, ".types-"));
try {
  tsc("-p", join(bench, ".."), "--emitDeclarationOnly", "--noCheck", "--declarationDir", join(folder, "psi"));
  const runs = Object.entries(APPS).flatMap(([name, write]) =>
    SIZES.map((size) => [`${name} ${size}`, () => checkTime(folder, write([...Array(size).keys()]))])
  );
  const times = await interleave(Object.fromEntries(runs), { rounds: 3, warmUp: 0 });
  for (const name of Object.keys(APPS)) {
    const own = SIZES.map((size) => times[`${name} ${size}`]);
    const figures = SIZES.map((size, index) => `${size} routes ${formatFigure(own[index])} ms`).join(", ");
    const growth = `${(own[2] / own[0]).toFixed(2)}x the time for ${SIZES[2] / SIZES[0]}x the routes`;
    console.log(`${name} | ${figures} | ${growth} | ${(own[2] / times[`Psi ${SIZES[2]}`]).toFixed(2)}x Psi's time`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
