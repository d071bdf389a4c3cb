CREATE TABLE posts (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  userId INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
  title TEXT NOT NULL,
  body TEXT NOT NULL,
  created TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
);

CREATE INDEX posts_by_user ON posts (userId);

CREATE VIEW posts_with_authors AS
  SELECT posts.*, users.name AS author FROM posts JOIN users ON users.id = posts.userId;
