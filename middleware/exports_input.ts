export { bodyLimit } from "./body_limit.ts";
