import { sleep } from "../../support/wait.ts";

/** Subscribes: `using reader = follow(topics, ["a"], after)`. */
export function follow(topics, names, after) {
  const subscription = topics.subscribe(names, { after });
  let pending;
  const peek = () => pending ??= subscription.next().then(({ value }) => value);
  const reader = {
    async next() {
      const event = await peek();
      pending = undefined;
      return event;
    },
    /** The data of the next messages, with "reset" for a reset. Bare positions are passed over. */
    async take(count) {
      const taken = [];
      while (taken.length < count) {
        const { topic, data, event } = await reader.next();
        if (topic || event) taken.push(event ?? data);
      }
      return taken;
    },
    /** Whether nothing comes for a few polls. It goes on waiting afterwards. */
    isQuiet: () => Promise.race([peek().then(() => false), sleep(80).then(() => true)]),
    [Symbol.dispose]: () => void subscription.return(),
  };
  return reader;
}

export const range = (count, from = 0) => Array.from({ length: count }, (_, at) => from + at);
