/**
 * Writes a new project, as `psi new` does. It exports nothing: `deno create jsr:@psijs/psi -- my-site` runs it.
 *
 * @module
 */
import { builtin } from "../../router/internal/mod.ts";
import { runCommand } from "./command.ts";

if ((import.meta as { main?: boolean }).main) await runCommand(["new", ...builtin("process").argv.slice(2)]);
