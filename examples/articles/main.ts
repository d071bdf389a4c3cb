import process from "node:process";
import { serve } from "@psijs/psi/serve";
import { createApp } from "./app.ts";

await serve(createApp({ adminToken: process.env.ADMIN_TOKEN || undefined }));
