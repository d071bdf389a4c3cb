import process from "node:process";
import { serve } from "../serve.ts";
import { createApp } from "./app.ts";

await serve(createApp({ adminToken: process.env.ADMIN_TOKEN || undefined }));
