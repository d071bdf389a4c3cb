// Finds what would make a registry refuse the release, and prints whether npm already has this version.
// GITHUB_REF_NAME is the tag, and GITHUB_REPOSITORY is `owner/name`. JSR_URL names another JSR, as it does for Deno.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import process from "node:process";

const { GITHUB_REF_NAME: tag, GITHUB_REPOSITORY: repository, JSR_URL = "https://jsr.io/" } = process.env;
const [npm, jsr] = ["package.json", "deno.json"].map((file) => JSON.parse(readFileSync(file, "utf8")));
const problems = [];

for (const [file, { version }] of [["package.json", npm], ["deno.json", jsr]]) {
  if (tag !== `v${version}`) problems.push(`The tag is ${tag}, but ${file} has the version ${version}`);
}

const url = `git+https://github.com/${repository}.git`;
if (npm.repository?.url !== url) problems.push(`npm's provenance needs repository.url in package.json to be ${url}`);

const listing = spawnSync("npm", ["view", npm.name, "versions", "--json"], { encoding: "utf8", timeout: 120_000 });
const versions = JSON.parse(listing.stdout || "{}");
if (versions.error?.code === "E404") {
  problems.push(`npm has no ${npm.name}, and takes no first version through OIDC: see CONTRIBUTING.md`);
} else if (listing.status !== 0) {
  problems.push(`Cannot ask npm for its versions: ${listing.error ?? listing.stderr}`);
}

const [scope, name] = jsr.name.slice(1).split("/");
const response = await fetch(new URL(`api/scopes/${scope}/packages/${name}`, JSR_URL), {
  signal: AbortSignal.timeout(30_000),
});
if (response.ok) {
  const { githubRepository: linked } = await response.json();
  const isLinked = `${linked?.owner}/${linked?.name}`.toLowerCase() === repository.toLowerCase();
  if (!isLinked) problems.push(`On JSR, ${jsr.name} is not linked to ${repository}: see CONTRIBUTING.md`);
} else {
  problems.push(`JSR answered ${response.status} for ${jsr.name}: see CONTRIBUTING.md`);
}

if (problems.length > 0) {
  console.error(problems.join("\n"));
  process.exit(1);
}
// A package with one version has it as a string.
console.log(`on_npm=${[versions].flat().includes(npm.version)}`);
