import type { Sessions } from "@psijs/psi/session";
import type { Store } from "@psijs/psi/store";
import type { Topics } from "@psijs/psi/topics";
import type { Accounts } from "./accounts.ts";
import type { Guestbook } from "./guestbook.ts";

/** What the site's features share. */
export interface Services {
  accounts: Accounts;
  book: Guestbook;
  session: Sessions;
  store: Store;
  /** Carries each new note, as HTML, to the open pages of every worker. */
  topics: Topics<string>;
}
