import { serveAsSetUp } from "../../support/adapters.ts";

await serveAsSetUp(async () => {
  const { Router } = await import("@psijs/psi");
  const { secureHeaders } = await import("@psijs/psi/middleware");
  const { json } = await import("@psijs/psi/render");
  const { sessions } = await import("@psijs/psi/session");
  const session = sessions({ secrets: ["s".repeat(32)] });
  const shared = new Headers({ "x-shared": "1" });
  const answers = {
    json: () => json(json(0) instanceof Response),
    shared: () => new Response("true", { headers: shared }),
    changed() {
      const response = new Response("true");
      response.headers.set("x-changed", "1");
      return response;
    },
  };
  return new Router().use(secureHeaders(), session).get("/{kind}", (_request, ctx) => {
    if (ctx.query.has("user")) ctx.get(session).login(ctx.query.get("user"));
    return answers[ctx.params.kind]();
  });
});
