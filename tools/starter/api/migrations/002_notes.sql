CREATE TABLE notes (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  keyId INTEGER NOT NULL REFERENCES keys,
  text TEXT NOT NULL,
  created TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
);

CREATE INDEX notes_by_key ON notes (keyId, id);
