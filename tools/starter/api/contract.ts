// The contract checks requests, types the handlers, and fills the reference page. A client can import its types.
import type { Contract } from "@psijs/psi";
import { z } from "zod";

const Id = z.object({ id: z.int() });
const Draft = z.object({ text: z.string().trim().min(1).max(2000) });
export const Note = Draft.extend({ id: z.int(), created: z.iso.datetime() });
const Holder = z.object({ name: z.string().trim().min(1).max(80) });

export const notes = {
  "GET /notes": {
    summary: "List your notes, newest first",
    security: ["key"],
    query: z.object({ before: z.int().optional(), limit: z.int().min(1).max(100).default(20) }),
    responses: { 200: z.object({ notes: z.array(Note), next: z.int().nullable().describe("The next `before`") }) },
  },
  "POST /notes": { summary: "Add a note", security: ["key"], body: Draft, responses: { 201: Note } },
  "GET /notes/{id}": {
    summary: "Read a note",
    security: ["key"],
    params: Id,
    responses: { 200: Note, 404: "No such note" },
  },
  "PUT /notes/{id}": {
    summary: "Change a note",
    security: ["key"],
    params: Id,
    body: Draft,
    responses: { 200: Note, 404: "No such note" },
  },
  "DELETE /notes/{id}": {
    summary: "Delete a note",
    security: ["key"],
    params: Id,
    responses: { 204: "Deleted", 404: "No such note" },
  },
} satisfies Contract;

export const keys = {
  "POST /keys": {
    summary: "Make a key, which is shown only once",
    security: ["admin"],
    body: Holder,
    responses: { 201: Holder.extend({ id: z.int(), key: z.string() }) },
  },
  "DELETE /keys/{id}": {
    summary: "Revoke a key",
    security: ["admin"],
    params: Id,
    responses: { 204: "Revoked", 404: "No such key" },
  },
} satisfies Contract;
