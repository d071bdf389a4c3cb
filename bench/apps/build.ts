import { toSamples } from "../route_lists.ts";
import type { Workload } from "../workloads.ts";
import type { App, Features, Ordinary, Routing, Site } from "./contract.ts";

/** Imports only what the workload needs, so that memory and start-up time are the contestant's own. */
export async function build(contestant: string, workload: Workload): Promise<App> {
  const folder = `./${contestant.toLowerCase().replace(" ", "_")}`;
  if (workload === "ordinary" || workload === "guarded") {
    return (await import(`${folder}/ordinary.ts`) as Ordinary).ordinary(workload === "guarded");
  }
  if (workload === "site" || workload === "stored site" || workload === "api") {
    const { site, api }: Site = await import(`${folder}/site.ts`);
    return workload === "api" ? api() : site(workload === "stored site");
  }
  if (typeof workload === "string") {
    return (await import(`${folder}/features.ts`) as Features)[workload]();
  }
  return (await import(`${folder}/routing.ts`) as Routing).routes(toSamples(workload));
}
