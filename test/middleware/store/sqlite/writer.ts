// Logs users in and out without end, and prints each step once the store has acknowledged it.
import { writeSync } from "node:fs";
import process from "node:process";
import { sqliteStore } from "@psijs/psi/sqlite";
import { drivers, usualDriver } from "../../../support/sqlite.ts";
import { sleep } from "../../../support/wait.ts";
import { sessionApp } from "../../session/app.ts";

await sleep(Math.max(1, process.env.START_AT - Date.now()));
const store = sqliteStore({ db: new drivers[usualDriver](process.env.SQLITE_FILE), timeout: 20_000 });
const { visitor } = sessionApp({ store });
const say = (...words) => writeSync(1, `${words.join(" ")}\n`);

for (let lane = 0; lane < 8; lane++) {
  (async () => {
    for (let turn = 0; turn < 10_000; turn++) {
      const visit = visitor();
      if (await visit((session) => session.login("ada")) !== null) throw new Error("A login failed");
      const { cookie } = visit;
      if (turn % 2 && await visit((session) => session.logout()) !== null) throw new Error("A logout failed");
      say(turn % 2 ? "out" : "in", cookie);
      await sleep(1);
    }
  })();
}
