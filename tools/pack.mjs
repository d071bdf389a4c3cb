// Puts the docs in dist/, which is all that the npm package holds. The other files are those that the docs link to.
import { cpSync, rmSync } from "node:fs";

rmSync("dist/docs", { recursive: true, force: true });
for (const name of ["docs", "llms.txt", "README.md", "SECURITY.md"]) cpSync(name, `dist/${name}`, { recursive: true });
