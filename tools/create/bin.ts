#!/usr/bin/env node
// The package's `psi` command.
import process from "node:process";
import { runCommand } from "./command.ts";

await runCommand(process.argv.slice(2));
