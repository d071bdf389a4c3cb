import { memorySessions } from "../../../dist/middleware/session/mod.js";
import type { App } from "../contract.ts";
import { site as withStore } from "../psi/site.ts";

export const site = (): App => withStore(false, memorySessions());
