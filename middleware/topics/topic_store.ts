/** What topics ask of a store: one log, in which each entry has a serial number and an id that cannot be guessed. */

/** How much history a log keeps. */
export interface LogBounds {
  /** In milliseconds. */
  readonly maxAge: number;
  /** For all entries together. */
  readonly maxBytes: number;
}

/** A message to store. */
export interface NewLogEntry {
  /** A random value. If two entries have the same token, the same message was sent twice. */
  readonly token: string;
  /** The topic's name. */
  readonly topic: string;
  /** The data, as JSON. */
  readonly text: string;
}

/** A message that has been stored. */
export interface LogEntry extends NewLogEntry {
  /** An id that no other entry has, even after the store has been emptied or has gone back to a backup. */
  readonly id: string;
  /** In milliseconds, by the store's clock. */
  readonly age: number;
}

/** Consecutive entries, and the position before the first. With no entries, that position is the log's end. */
export interface LogPart {
  /** How many entries have come before. */
  readonly serial: number;
  /** The id of the entry before. A new log starts with a random one. */
  readonly id: string;
  /** Oldest first. */
  readonly entries: readonly LogEntry[];
  /** Whether the log may have more entries after these. */
  readonly hasMore: boolean;
}

/** One log. Its methods never reject. */
export interface TopicLog {
  /** Adds the entries in one step. Gives `false` in an outage. */
  append(entries: readonly NewLogEntry[]): Promise<boolean>;
  /** Returns the next part of the log: the oldest kept entries after `serial`. Returns `undefined` in an outage. */
  read(serial: number): Promise<LogPart | undefined>;
}

/** The part of a store that `createTopics` uses. */
export interface TopicStore {
  /** Opens a log. Every store of Psi's has this. */
  topicLog?(name: string, bounds: LogBounds): TopicLog;
}
