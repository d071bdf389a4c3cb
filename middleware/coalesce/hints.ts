/** While developing, says once why a route's response is not shared. */
import type { Context } from "../../mod.ts";
import { viewValuesKey } from "../../render/insiders.ts";
import { unrecorded } from "../../router/insiders.ts";
import { warn } from "../../router/internal/stdio/report.ts";
import { developingKey } from "../develop/developing.ts";
import type { Snapshot } from "./snapshot.ts";
import { comparedViewValues, describe, describeValues } from "./variant.ts";

const MAX_HINTS = 100;
export const TRY_ANONYMOUS = "With anonymous: true, visitors who have no session share it";

/** A request's header or context value: its name in a snapshot, the label to print, and its value as text. */
type Trait = [name: string, label: string, text: string];

export class Hints {
  readonly #said = new Set<string>();
  #latest: Trait[] = [];

  /** Prints the hint, once. Returns `null`, which the cache holds in place of a response that is not shared. */
  notShared(ctx: Context, reason: string): null {
    if (!ctx.has(developingKey)) return null;
    const line = `coalesce does not share GET ${ctx.pattern ?? ctx.path}: ${reason}`;
    if (this.#said.has(line) || this.#said.size === MAX_HINTS) return null;
    this.#said.add(line);
    warn(line);
    return null;
  }

  /** Records a request. Call the result if a response does not fit, to report how the previous request differed. */
  follow(request: Request, ctx: Context): ((unfit: Snapshot) => void) | undefined {
    if (!ctx.has(developingKey)) return undefined;
    const [before, now] = [this.#latest, this.#latest = unrecorded(ctx, () => traitsOf(request, ctx))];
    return ({ vary, reads }) => {
      const labels = [...missingFrom(before, now), ...missingFrom(now, before)]
        .filter(([name]) => vary.includes(name) || reads.includes(name)).map(([, label]) => label);
      if (before.length === 0 || labels.length === 0) return;
      this.notShared(ctx, `two requests differ in ${[...new Set(labels)].join(", ")}`);
    };
  }
}

function traitsOf(request: Request, ctx: Context): Trait[] {
  const forViews = Object.entries(ctx.has(viewValuesKey) ? comparedViewValues(ctx) : {});
  return [
    ...Array.from(request.headers, ([name, text]): Trait => [name, `the header ${name}`, text]),
    ...describeValues(ctx).filter(([name]) => name !== viewValuesKey.name)
      .map(([name, text]): Trait => [name, `the value "${name}"`, text]),
    ...forViews.map(([name, value]): Trait => [viewValuesKey.name, `it.${name}`, describe(value)]),
  ];
}

function missingFrom(others: Trait[], traits: Trait[]): Trait[] {
  return traits.filter(([, label, text]) => !others.some((other) => other[1] === label && other[2] === text));
}
