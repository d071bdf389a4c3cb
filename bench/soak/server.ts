/** The site example with small throttles, and a route that reports on the process. */
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { Router } from "@psijs/psi";
import { logger } from "@psijs/psi/middleware";
import { json } from "@psijs/psi/render";
import { serve } from "@psijs/psi/serve";
import { createSite } from "../../examples/site/app.ts";
import { openDatabase } from "../../examples/database.ts";
import { BODY_TIMEOUT, SLOTS } from "./traffic.ts";

export interface Vitals {
  /** Requests whose response is not over. */
  open: number;
  /** How many responses had each status. */
  statuses: Record<string, number>;
  heap: number;
  resident: number;
  descriptors: number;
}

const { gc, Bun } = globalThis as { gc?(): void; Bun?: { gc(now: boolean): void } };
const statuses: Vitals["statuses"] = {};
let open = 0;

const data = mkdtempSync(join(tmpdir(), "psi-soak-"));
process.on("exit", () => rmSync(data, { recursive: true, force: true }));

const site = createSite({
  data,
  db: openDatabase(join(data, "guestbook.db")),
  storeDb: openDatabase(join(data, "guestbook.db")),
  requestsPerMinute: 1e9,
  notesPerMinute: 1e9,
  maxInFlight: SLOTS,
  maxFeeds: SLOTS,
  log: logger({ sink: ({ status }) => void (statuses[status] = (statuses[status] ?? 0) + 1) }),
});

const app = new Router().get("/vitals", async () => {
  // Finalizers run between the two collections, and free more.
  for (let i = 0; i < 2; i++) {
    Bun ? Bun.gc(true) : gc!();
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  const { heapUsed: heap, rss: resident } = process.memoryUsage();
  return json({ open, statuses, heap, resident, descriptors: readdirSync("/dev/fd").length } satisfies Vitals);
});
app.with((next) => (request, ctx) => {
  open++;
  ctx.onFinish(() => open--);
  return next(request, ctx);
}).mount("/", site);

await serve(app, { bodyTimeout: BODY_TIMEOUT, minBodyRate: 10_000 });
