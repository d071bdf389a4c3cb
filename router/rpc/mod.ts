/**
 * JSON-RPC 2.0 over HTTP and WebSocket, with the HTTP router's shape and patterns.
 *
 * @module
 */
export { RpcError } from "./rpc_error.ts";
export { RpcRouter } from "./rpc_router.ts";
export type * from "./types.ts";
