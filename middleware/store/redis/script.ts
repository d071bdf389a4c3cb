import { sha1 } from "@noble/hashes/legacy.js";
import { bytesToHex } from "@noble/hashes/utils.js";

/** Every script first reads Redis's own clock, so that the processes' clocks need not agree. */
const CLOCK = `
local key, clock = KEYS[1], redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)`;

/** A Lua script over exactly one key, which makes it valid on Redis Cluster. */
export class Script {
  readonly source: string;
  /** Whether it only reads or removes, which a full Redis still allows. */
  readonly addsNothing: boolean;
  #sha: string | undefined;

  constructor(body: string, { addsNothing = false } = {}) {
    this.addsNothing = addsNothing;
    this.source = CLOCK + body;
  }

  get sha(): string {
    return this.#sha ??= bytesToHex(sha1(this.source));
  }
}
