/** What built-in middleware takes from `router/` beyond the public entries. tools/imports.cjs says who may, and why. */
export { onFailure } from "./context/failures.ts";
export {
  cameOverUnixSocket,
  checkpoint,
  clientLeft,
  hasHandlerBegun,
  isServerStopping,
  keysOf,
  limitBody,
  targetOf,
  unrecorded,
  watchConnection,
} from "./context/private_state.ts";
export { parseAccept } from "./http/accept.ts";
export { forkWork } from "./pipeline/shared_work.ts";
export { encodingHeaders, headersOf } from "./response/headers.ts";
export { relayedBytes } from "./response/relay.ts";
export { notFound } from "./routes/dispatch.ts";
export { validate } from "./schema/validate.ts";
