import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { secureHeaders } from "@psijs/psi/middleware";
import { redirect } from "@psijs/psi/render";
import { captureConsole } from "../../support/console.ts";
import { call } from "../../support/http.ts";

test("a form's redirect that form-action blocks is warned of once, and the policy stays", async () => {
  const PAY = "https://pay.example.com/checkout?token=abc";
  for (
    const [sources, location, mode, warns] of [
      [undefined, PAY, "navigate", true],
      [["'self'", "https://other.example.com", "pay.example.com:8443"], PAY, "navigate", true],
      [undefined, PAY, "cors", false],
      [undefined, "/thanks", "navigate", false],
      [false, PAY, "navigate", false],
      ...["https://pay.example.com/a", "*.example.com", "https:", "*"].map((
        source,
      ) => [[source], PAY, "navigate", false]),
    ]
  ) {
    using warnings = captureConsole("warn");
    const contentSecurityPolicy = sources === undefined ? {} : { "form-action": sources };
    const app = new Router().use(secureHeaders({ contentSecurityPolicy })).post("/", () => redirect(location, 303));
    for (const _ of [1, 2]) {
      const response = await call(app, "/", { method: "POST", headers: { "sec-fetch-mode": mode } });
      assert.equal(response.headers.get("content-security-policy").includes("form-action"), sources !== false);
    }
    assert.equal(warnings.lines.length, Number(warns), `${sources} ${location}`);
    if (warns) {
      assert.match(
        warnings.lines[0],
        /contentSecurityPolicy: \{ "form-action": \["'self'", "https:\/\/pay.example.com"\]/,
      );
    }
  }
});
