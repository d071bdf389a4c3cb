// What an editor shows for the package's declarations, asked of TypeScript's language service.
import assert from "node:assert/strict";
import { test } from "node:test";
import { hostsPrograms, installed } from "../support/installed.ts";

const APP = `import { Router } from "@psijs/psi";
import { logger, rateLimit } from "@psijs/psi/middleware";
const app = new Router();
app.use(logger());
app.get("/plain", (_request, ctx) => new Response(ctx.query.get("q") + ctx.ip));
app.post("/named", { name: "named" }, () => new Response());
app.with(rateLimit({ limit: 1, window: 1 }));`;

async function editorOf(project) {
  const { default: ts } = await import("typescript");
  const file = project.path("app.mts");
  const service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => true,
    getCompilationSettings: () => ({ strict: true, module: ts.ModuleKind.NodeNext, types: [] }),
    getScriptFileNames: () => [file],
    getScriptVersion: () => "1",
    getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(ts.sys.readFile(name) ?? ""),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
  });
  const source = service.getProgram().getSourceFile(file);
  const checker = service.getProgram().getTypeChecker();
  const textOf = (parts) => ts.displayPartsToString(parts).replace(/\s+/g, " ");
  return {
    hover(word) {
      const { documentation, tags = [] } = service.getQuickInfoAtPosition(file, APP.indexOf(word));
      return { text: textOf(documentation), tags: new Set(tags.map(({ name }) => name)) };
    },
    /** The comment of each member of a variable's type, or of each of that member's overloads. */
    commentsOf(variable) {
      const type = checker.getTypeAtLocation(ts.getTokenAtPosition(source, APP.indexOf(variable)));
      return type.getProperties().filter(({ name }) => /^[a-z]/.test(name)).flatMap((member) => {
        const overloads = checker.getTypeOfSymbol(member).getCallSignatures();
        return (overloads.length > 1 ? overloads : [member])
          .map((one) => [`${variable}.${member.name}`, textOf(one.getDocumentationComment(checker))]);
      });
    },
  };
}

if (hostsPrograms) {
  test("a hover says what the member does, whichever overload is meant", async () => {
    using project = installed([], { "app.mts": APP });
    const { hover, commentsOf } = await editorOf(project);
    assert.match(hover("use(").text, /middleware/);
    assert.deepEqual(hover('get("/plain').tags, new Set(["param", "throws", "example"]));
    assert.match(hover('post("/named').text, /schemas check each request/);
    assert.match(hover("query.get").text, /ctx\.query\.get\("page"\)/);
    assert.match(hover("ip))").text, /realIp/);
    assert.ok(hover("rateLimit({").tags.has("example"));

    const comments = [...commentsOf("app"), ...commentsOf("ctx")];
    assert.ok(comments.length > 50, `only ${comments.length} members were found`);
    assert.deepEqual(comments.filter(([, text]) => text.split(" ").length < 8), []);
  });
}
