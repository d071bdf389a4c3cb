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
  /** Random. A log that holds it twice has been sent the same message twice. */
  readonly token: string;
  /** The topic's name. */
  readonly topic: string;
  /** The data, as JSON. */
  readonly text: string;
}

/** A message that has been stored. */
export interface LogEntry extends NewLogEntry {
  /** No other entry has it, even after the store has been emptied or has gone back to a backup. */
  readonly id: string;
  /** In milliseconds, by the store's clock. */
  readonly age: number;
}

/** Entries that follow each other, and the place in front of the first. Without entries, that is the log's end. */
export interface LogPart {
  /** How many entries have come before. */
  readonly serial: number;
  /** The id of the entry before. A new log starts with a random one. */
  readonly id: string;
  /** Oldest first. */
  readonly entries: readonly LogEntry[];
  /** Whether there may be later ones. */
  readonly hasMore: boolean;
}

/** One log. Its methods never reject. */
export interface TopicLog {
  /** Adds the entries in one step. Gives `false` in an outage. */
  append(entries: readonly NewLogEntry[]): Promise<boolean>;
  /** The first of the entries that are kept and have a higher serial number. Gives `undefined` in an outage. */
  read(serial: number): Promise<LogPart | undefined>;
}

/** The part of a store that `createTopics` uses. */
export interface TopicStore {
  /** Opens a log. Every store of Psi's has this. */
  topicLog?(name: string, bounds: LogBounds): TopicLog;
}
