/** A log as one Redis stream. docs/formats.md describes it. */
import { END_KEPT_FOR, ENTRY_OVERHEAD, ID_LENGTH, randomId } from "../../topics/entries.ts";
import type { LogBounds, LogEntry, TopicLog } from "../../topics/topic_store.ts";
import type { Link } from "./link.ts";
import { Script } from "./script.ts";

/** Redis serves nobody else while a script runs, so these bound the entries that one call reads and removes. */
const [MAX_READ, MAX_TRIMMED] = [200, 2000];
const FIELDS_PER_ENTRY = 5;

/** An entry's fields are always in this order. A marker is an entry with no message, and has only the first two. */
const STREAM = `
local ID, TOTAL, AT, PREVIOUS, TOKEN, TOPIC, TEXT = 2, 4, 6, 8, 10, 12, 14
local maxAge = ARGV[1] + 0
local function serialOf(entry) return tonumber(entry[1]:match('^%d+')) end
local function keep() redis.call('PEXPIRE', key, maxAge + ${END_KEPT_FOR}) end
local function mark(serial, id, total) redis.call('XADD', key, serial .. '-1', 'id', id, 'total', total) end

local last = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
local serial, id, total = 0, ARGV[2], 0
if last then serial, id, total = serialOf(last), last[2][ID], last[2][TOTAL] + 0 end

local function trim(maxBytes)
  for _ = 1, ${MAX_TRIMMED} do
    local first, length = redis.call('XRANGE', key, '-', '+', 'COUNT', 1)[1][2], redis.call('XLEN', key)
    if first[AT] and first[AT] + maxAge > now then
      if length == 1 or total - first[TOTAL] + #first[TOPIC] + #first[TEXT] + ${ENTRY_OVERHEAD} <= maxBytes then return end
    elseif length == 1 then
      if not first[AT] then return end
      mark(serial, id, total)
      length = 2
    end
    redis.call('XTRIM', key, 'MAXLEN', length - 1)
  end
end`;

/** Each id depends on the previous id, so a command that is sent twice does not give two entries the same id. */
const APPEND = new Script(`${STREAM}
for at = 4, #ARGV, 3 do
  local token, topic, text, previous = ARGV[at], ARGV[at + 1], ARGV[at + 2], id
  serial, total = serial + 1, total + #topic + #text + ${ENTRY_OVERHEAD}
  id = redis.sha1hex(previous .. token):sub(1, ${ID_LENGTH})
  redis.call('XADD', key, serial .. '-0', 'id', id, 'total', total, 'at', now, 'previous', previous,
    'token', token, 'topic', topic, 'text', text)
end
trim(ARGV[3] + 0)
keep()
return {1}`);

/** Replies with the serial number and the id just before the entries, and then with each entry's fields. */
const READ = new Script(
  `${STREAM}
if not last then
  mark(0, id, 0)
  keep()
end
trim(math.huge)
local reply = {serial, id}
if ARGV[3] + 0 >= serial then return reply end
for _, entry in ipairs(redis.call('XRANGE', key, (ARGV[3] + 1) .. '-0', '+', 'COUNT', ${MAX_READ})) do
  local fields = entry[2]
  if fields[AT] then
    if #reply == 2 then reply = {serialOf(entry) - 1, fields[PREVIOUS]} end
    for _, value in ipairs({fields[ID], now - fields[AT], fields[TOKEN], fields[TOPIC], fields[TEXT]}) do
      reply[#reply + 1] = value
    end
  end
end
return reply`,
  { addsNothing: true },
);

export function streamLog(link: Link, key: string, { maxAge, maxBytes }: LogBounds): TopicLog {
  return {
    async append(entries) {
      const fields = entries.flatMap(({ token, topic, text }) => [token, topic, text]);
      return await link.run(APPEND, key, maxAge, randomId(), maxBytes, ...fields) !== undefined;
    },
    async read(serial) {
      const reply = await link.run<unknown[]>(READ, key, maxAge, randomId(), serial);
      if (!reply) return undefined;
      const entries: LogEntry[] = [];
      for (let at = 2; at < reply.length; at += FIELDS_PER_ENTRY) {
        const [id, age, token, topic, text] = reply.slice(at, at + FIELDS_PER_ENTRY).map(String);
        entries.push({ id, age: Number(age), token, topic, text });
      }
      // A marker may have taken the place of one entry.
      return { serial: Number(reply[0]), id: String(reply[1]), entries, hasMore: entries.length >= MAX_READ - 1 };
    },
  };
}
