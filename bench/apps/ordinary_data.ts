/** What every contestant's ordinary app serves. */

export const ORIGIN = "https://app.example";

export const USERS = new Map(
  Array.from(
    { length: 1000 },
    (_, id) => [`${id}`, { id, name: `Ada Lovelace ${id}`, email: `ada${id}@example.com`, roles: ["admin"] }],
  ),
);

/** They are never asked for, and only fill the router. */
export const OTHER_ROUTES = ["articles", "comments", "orders", "products", "tags", "teams"].flatMap((name) => [
  ["GET", `/${name}`],
  ["POST", `/${name}`],
  ["GET", `/${name}/:id`],
  ["PUT", `/${name}/:id`],
  ["DELETE", `/${name}/:id`],
]);

/** What Psi's `secureHeaders` sends, less its policy. */
export const SECURE_HEADERS = {
  "strict-transport-security": "max-age=31536000",
  "referrer-policy": "strict-origin-when-cross-origin",
  "x-content-type-options": "nosniff",
  "x-frame-options": "SAMEORIGIN",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
};
