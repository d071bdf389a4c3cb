// Prints what an app answers in process, with happy-dom's globals in place before or after Psi loads.
import process from "node:process";
import { GlobalRegistrator } from "@happy-dom/global-registrator";

const { Request } = globalThis;
if (process.env.WHEN === "before") GlobalRegistrator.register();
const { Router } = await import("@psijs/psi");
const { requestId } = await import("@psijs/psi/middleware");
const { json, redirect, setCookie } = await import("@psijs/psi/render");
if (process.env.WHEN === "after") GlobalRegistrator.register();

const withCookies = (response) => setCookie(setCookie(response, { name: "a", value: "1" }), { name: "b", value: "2" });
const app = new Router().use(requestId());
app.get("/json", () => withCookies(json([1], 201))).get("/redirect", () => withCookies(redirect("/")));

const answers = [];
for (const [method, path] of [["GET", "/json"], ["HEAD", "/json"], ["GET", "/redirect"], ["GET", "/none"]]) {
  const response = await app.fetch(new Request(`http://localhost${path}`, { method }));
  const { status, headers } = response;
  const body = (await response.text()).slice(0, 3);
  answers.push([status, headers.get("content-type"), headers.getSetCookie().length, headers.has("x-request-id"), body]);
}
process.stdout.write(JSON.stringify(answers), () => process.exit(0));
