// Loaded before the suite, this makes Psi do without the private state of its runtime.
import process from "node:process";

globalThis[Symbol.for("psi.noShortcuts")] = true;
// For the servers that tests start in processes of their own.
process.env.NO_SHORTCUTS = "1";
