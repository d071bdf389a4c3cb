// Puts the docs and the starter in dist/, which is all that the npm package holds.
import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import process from "node:process";

rmSync("dist/docs", { recursive: true, force: true });
// The other files are those that the docs link to.
for (const name of ["docs", "llms.txt", "README.md", "SECURITY.md"]) cpSync(name, `dist/${name}`, { recursive: true });

const read = (path) => readFileSync(path, "utf8");
const manifestOf = (folder) => JSON.parse(read(`${folder}/package.json`));

// Running the starter in place leaves its data and its secrets there.
const isSource = (path) => !/(?:^|\/)(?:\.|data\/)/.test(path) && statSync(`tools/starter/${path}`).isFile();
const paths = readdirSync("tools/starter", { recursive: true }).map((path) => path.replaceAll("\\", "/"));
const { name, version, devDependencies } = manifestOf(".");
writeFileSync(
  "dist/starter.json",
  JSON.stringify({
    isPublished: process.env.npm_command === "publish",
    files: Object.fromEntries(paths.filter(isSource).sort().map((path) => [path, read(`tools/starter/${path}`)])),
    // A project gets the versions that the starter is tested with.
    versions: {
      [name]: `^${version}`,
      nodemailer: manifestOf("tools/packages/test").dependencies.nodemailer,
      ...manifestOf("tools/packages/site").dependencies,
      ...devDependencies,
    },
  }),
);
