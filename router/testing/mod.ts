/**
 * Tools for testing a Psi app: a client in process, a server on a real socket, and a recorder for outgoing calls.
 *
 * @module
 */
export {
  type TestCall,
  type TestClient,
  testClient,
  type TestClientOptions,
  type TestFormValue,
  type TestRequestInit,
  type TestSocketInit,
} from "./client.ts";
export type { CookieJar } from "./cookie_jar.ts";
export type { TestEvent, TestEvents } from "./events.ts";
export { type FetchRecorder, recordFetch, type RecordFetchOptions } from "./recorder.ts";
export { type TestServer, testServer } from "./server.ts";
export type { TestSocket } from "./socket.ts";
