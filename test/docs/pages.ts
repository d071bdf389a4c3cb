import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { findProgram, root } from "../support/runtime.ts";

/**
 * The code blocks of a page, or of one of its sections. One is a `file` if the sentence before it ends in that name and a colon, and is only `on`
 * one runtime if that sentence is "On Deno, `name`:".
 */
export function blocksOf(page, heading) {
  const whole = readFileSync(join(root, page), "utf8");
  const isWanted = (section) => section.startsWith(`${heading}\n`);
  const text = typeof heading === "string" ? whole.split(/^## /m).find(isWanted) : whole;
  const pattern = /(?:(?:On\s(\w+),\s)?`([\w./-]+)`:\n\n)?^```(\w+)( ignore)?\n(.*?)^```/gms;
  return [...text.matchAll(pattern)]
    .map(([, on, file, language, ignored, code]) => ({ on: on?.toLowerCase(), file, language, ignored, code }));
}

export function filesOf(blocks, runtime) {
  const own = blocks.filter(({ file, on = runtime }) => file && on === runtime);
  return Object.fromEntries(own.map(({ file, code }) => [file, code]));
}

/** Writes the blocks' files to a folder, and applies their diffs, whose parts are separated by `@@`. */
export function applyBlocks(blocks, project) {
  for (const { file, language, code } of blocks.filter(({ file }) => file)) {
    let text = language === "diff" ? readFileSync(project.path(file), "utf8") : code;
    for (const part of language === "diff" ? code.trimEnd().split("\n@@\n") : []) {
      const without = (sign) => part.split("\n").filter((line) => line[0] !== sign).map((line) => line.slice(1));
      const [before, after] = ["+", "-"].map((sign) => without(sign).join("\n"));
      assert.equal(text.split(before).length, 2, `${file} must have this once:\n${before}`);
      text = text.replace(before, () => after);
    }
    project.write(file, text);
  }
}

/** A shell line as its words, and the variables in front of them. */
export function parseCommand(line) {
  const words = line.split(" ");
  const settings = words.splice(0, words.findIndex((word) => !word.includes("=")));
  return { words, env: Object.fromEntries(settings.map((setting) => setting.split("="))) };
}

export function run([program, ...args], cwd) {
  // Under Node's runner, this would make an inner one report to it.
  const { NODE_TEST_CONTEXT: _, ...env } = process.env;
  const { status, stdout, stderr } = spawnSync(findProgram(program), args, {
    cwd,
    env,
    encoding: "utf8",
    timeout: 120_000,
  });
  assert.equal(status, 0, `${program} ${args.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

/** The nginx block of the deployment page, for an app at `url`. */
export function nginxBlockFor(url, path = "/") {
  const { code } = blocksOf("docs/production/deployment.md").find(({ language }) => language === "nginx");
  return code.replace("http://127.0.0.1:3000", url).replace("location / ", `location ${path} `);
}
