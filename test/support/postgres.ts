import { execFileSync } from "node:child_process";
import { chownSync, existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import pg from "pg";
import { startDaemon } from "./daemon.ts";
import { folder } from "./folder.ts";
import { findProgram, freePort, needs } from "./runtime.ts";
import { until } from "./wait.ts";

/** Debian keeps the server's programs off the PATH. */
const DEBIAN = "/usr/lib/postgresql";
const server = findProgram("postgres") ??
  (existsSync(DEBIAN) ? join(DEBIAN, readdirSync(DEBIAN).at(-1), "bin/postgres") : "");

export const needsPostgres = needs(server || "postgres", "apt-get install postgresql");

/** A disposable, empty server on a free loopback port: `await using postgres = await startPostgres()`. */
export async function startPostgres() {
  if (!server) throw new Error("postgres is missing: apt-get install postgresql");
  const [dir, port] = [folder(), await freePort()];
  // Postgres refuses to run as root, so root runs it as nobody.
  const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534, cwd: dir.root } : {};
  if (user.uid) chownSync(dir.root, user.uid, user.gid);
  execFileSync(join(dirname(server), "initdb"), ["-D", dir.root, "-U", "psi", "--auth=trust", "--no-sync"], user);
  const args = ["-D", dir.root, "-h", "127.0.0.1", "-p", `${port}`, "-k", "", "-F"];
  const daemon = await startDaemon(server, args, port, user);
  const url = `postgres://psi@127.0.0.1:${port}/postgres`;
  const pool = new pg.Pool({ connectionString: url }).on("error", () => {});
  await until(() => pool.query("SELECT 1").catch(() => false));
  const stop = () => daemon.kill("SIGQUIT");
  return {
    url,
    pool,
    stop,
    async [Symbol.asyncDispose]() {
      await pool.end();
      await stop();
      dir[Symbol.dispose]();
    },
  };
}
