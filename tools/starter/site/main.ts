import { serve } from "@psijs/psi/serve";
import { app } from "./app.ts";
import { closeDatabase } from "./services.ts";
import { settings } from "./settings.ts";

// A stop fits in the 10 seconds that Docker allows.
await serve(app, { workers: settings.WORKERS, stopTimeout: 6000, onStop: closeDatabase });
