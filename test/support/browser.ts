import { findProgram, needs } from "./runtime.ts";

/** Test options for a test that drives a browser: `test("…", needsBrowser(), async () => …)`. */
export function needsBrowser() {
  return needs("chromium");
}

/**
 * Starts the Chromium on PATH: `await using browser = await launchBrowser()`. It resolves no name but `localhost`, so
 * neither a page nor Chromium's own services reach past this machine. With a `profile` folder, it keeps its cookies there.
 */
export async function launchBrowser(profile) {
  const executablePath = findProgram("chromium");
  if (!executablePath) throw new Error("chromium is missing: apt-get install chromium");
  const { chromium } = await import("playwright-core");
  const options = {
    executablePath,
    args: ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"],
  };
  return await (profile ? chromium.launchPersistentContext(profile, options) : chromium.launch(options));
}
