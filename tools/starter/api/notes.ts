import type { Router } from "@psijs/psi";
import { idempotency } from "@psijs/psi/middleware";
import type { z } from "zod";
import { type Note as NoteSchema, notes } from "./contract.ts";
import { caller, withKey } from "./keys.ts";
import { sql, store } from "./services.ts";

type Note = z.output<typeof NoteSchema>;

/** A client that repeats a request with the same Idempotency-Key gets the first answer again. */
const once = idempotency({ store, scope: (_request, ctx) => `${ctx.get(caller.unchecked)}` });

// Every query names the caller, so that one key never reaches another's notes.
export function noteRoutes(api: Router) {
  api.with(withKey).implement(notes, {
    "GET /notes": (_request, ctx) => {
      const { before = Number.MAX_SAFE_INTEGER, limit } = ctx.input.query;
      const notes = sql<Note>`
        SELECT * FROM notes WHERE keyId = ${ctx.get(caller)} AND id < ${before} ORDER BY id DESC LIMIT ${limit + 1}`;
      const hasMore = notes.splice(limit).length > 0;
      return ctx.reply(200, { notes, next: hasMore ? notes.at(-1)!.id : null });
    },
    "POST /notes": {
      use: [once],
      handler(_request, ctx) {
        const [note] = sql<Note>`
          INSERT INTO notes (keyId, text) VALUES (${ctx.get(caller)}, ${ctx.input.body.text}) RETURNING *`;
        return ctx.reply(201, note, { headers: { location: `/notes/${note.id}` } });
      },
    },
    "GET /notes/{id}": (_request, ctx) => {
      const [note] = sql<Note>`SELECT * FROM notes WHERE keyId = ${ctx.get(caller)} AND id = ${ctx.input.params.id}`;
      return note ? ctx.reply(200, note) : ctx.reply(404);
    },
    "PUT /notes/{id}": (_request, ctx) => {
      const [note] = sql<Note>`
        UPDATE notes SET text = ${ctx.input.body.text}
        WHERE keyId = ${ctx.get(caller)} AND id = ${ctx.input.params.id} RETURNING *`;
      return note ? ctx.reply(200, note) : ctx.reply(404);
    },
    "DELETE /notes/{id}": (_request, ctx) => {
      const [note] = sql`
        DELETE FROM notes WHERE keyId = ${ctx.get(caller)} AND id = ${ctx.input.params.id} RETURNING id`;
      return note ? ctx.reply(204) : ctx.reply(404);
    },
  });
}
