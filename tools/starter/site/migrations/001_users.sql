-- AUTOINCREMENT never reuses an id, so a deleted user's session cannot become another user's.
CREATE TABLE users (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT NOT NULL,
  email TEXT NOT NULL UNIQUE,
  hash TEXT NOT NULL
);
