// What the suite needs in order to run on Bun 1.3.
import { afterAll, mock, test } from "bun:test";
import { ChildProcess } from "node:child_process";

// Its node:test gives up after the first failure, and on any file that waits as it loads. This stands in for it.
mock.module("node:test", () => ({
  after: afterAll,
  test: (name, ...rest) => (rest.length > 1 && rest[0].skip ? test.skip : test)(name, () => rest.at(-1)()),
}));

// When it collects a child with extra pipes, such as Playwright's Chromium, it closes their descriptors a second time.
// By then the numbers belong to a later test's sockets, which go silent. So no child of the run is ever collected.
const children = [];
const { spawn } = ChildProcess.prototype;
ChildProcess.prototype.spawn = function (options) {
  children.push(this);
  return spawn.call(this, options);
};
