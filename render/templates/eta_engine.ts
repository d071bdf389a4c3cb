/** The default engine. It looks names up in a table, so that no name can reach the disk. */
import { suggestion, UnknownNameError } from "../../router/internal/mod.ts";
import { warn } from "../../router/internal/stdio/report.ts";
import { compile, type Compiled } from "./compile.ts";
import type { Hazard } from "./dialect.ts";
import type { Fragment } from "./fragment.ts";
import { withMissingValueWarnings } from "./missing_values.ts";
import { Output } from "./output.ts";
import { type Content, type Data, Fragments, type Partials, Recorder } from "./recorder.ts";
import { resolveName, type Source, type Sources } from "./sources.ts";
import { loadError, TemplateError } from "./template_error.ts";

interface Template extends Source {
  /** Empty, or with a closing slash. */
  readonly directory: string;
  readonly code: Compiled | undefined;
  /** Why it does not compile. */
  readonly error: Error | undefined;
  /** The layouts and partials that its code names, once they have been found. */
  links: Map<string, Template>;
  /** Why it cannot be used. */
  fault: Error | undefined;
  partials?: Partials;
}

const FRAME = /(psi-template-\d+)(?:, <anonymous>)?:(\d+)(?::\d+)?/g;

export class EtaEngine {
  readonly #strict: boolean;
  readonly #warnsOfMissing: boolean;
  #templates: ReadonlyMap<string, Template> = new Map();

  constructor(strict: boolean, warnsOfMissing: boolean) {
    this.#strict = strict;
    this.#warnsOfMissing = warnsOfMissing;
  }

  /** Compiles the sources that have changed. Returns each broken template's error, which rendering it will throw. */
  load(sources: Sources): Error[] {
    const templates = new Map<string, Template>();
    for (const [name, source] of sources) {
      const known = this.#templates.get(name);
      templates.set(
        name,
        known?.code && !source.error && known.text === source.text ? known : toTemplate(name, source),
      );
    }
    this.#templates = templates;
    return [...templates.values()].flatMap((template) => (template.fault = this.#link(template)) ?? []);
  }

  has(name: string): boolean {
    return this.#find(name, "") !== undefined;
  }

  render(name: string, data: Data): string {
    const fragments = new Fragments();
    const output = new Output(false);
    const page = this.#run(this.#get(name, undefined), data, fragments, undefined, output) ?? output.end();
    for (const hazard of page.hazards) this.#report(hazard);
    for (const { isPlaced, hazards } of fragments.all) {
      if (!isPlaced) hazards.forEach((hazard) => this.#report(hazard));
    }
    return page.text;
  }

  #get(name: string, from: Template | undefined): Template {
    const template = from?.links.get(name) ?? this.#find(name, from?.directory ?? "");
    if (!template) {
      throw new UnknownNameError(`There is no template named ${JSON.stringify(name)}${this.#suggestion(name, from)}`);
    }
    if (template.fault) throw template.fault;
    return template;
  }

  /** Writes to `target` if the template is direct. Otherwise returns the output as a fragment. */
  #run(
    template: Template,
    data: Data,
    fragments: Fragments,
    content: Content | undefined,
    target?: Output,
  ): Fragment | undefined {
    const { run, isDirect } = template.code!;
    const output = target && isDirect ? target : new Output(true);
    const recorder = new Recorder(output, data, fragments, content, template.partials ??= this.#partialsOf(template));
    try {
      const returned = run(
        this.#warnsOfMissing ? withMissingValueWarnings(data, template, template.code!) : data,
        recorder,
      );
      if (output === target) return undefined;
      if (typeof returned === "string") {
        recorder.output = new Output(true);
        recorder.raw(returned);
        return recorder.output.end();
      }
      const body = output.end();
      const { wrapper } = recorder;
      if (!wrapper) return body;
      fragments.all.push(body);
      const values = { ...recorder.data, body: body.text, ...wrapper.data };
      return this.#run(this.#get(wrapper.name, template), values, fragments, { body, blocks: wrapper.blocks }, target);
    } catch (cause) {
      // The innermost template's name stays on an error that passes through its callers.
      if (cause instanceof TemplateError) throw cause;
      const { file, text: source } = template;
      const line = this.#mapStackToSource(cause, template) ?? (recorder.line || undefined);
      const reason = cause instanceof UnknownNameError ? `: ${cause.message}` : "";
      const message = `Cannot render the template ${file}${line ? `, line ${line}` : ""}${reason}`;
      throw new TemplateError(message, { file, source, line }, { cause });
    }
  }

  #partialsOf(template: Template): Partials {
    return {
      include: (name, data, { fragments, content }, output) =>
        this.#run(this.#get(name, template), data, fragments, content, output),
    };
  }

  /** Rewrites an error's stack to name the templates' own lines. Returns the first such line that is in `failed`. */
  #mapStackToSource(error: unknown, failed: Template): number | undefined {
    // There is no room to format a stack that has just overflowed.
    if (error instanceof RangeError && error.message.includes("call stack")) return undefined;
    if (!(error instanceof Error) || typeof error.stack !== "string") return undefined;
    let first: number | undefined;
    const stack = error.stack.replace(FRAME, (frame, id, generated) => {
      const template = [...this.#templates.values()].find(({ code }) => code?.id === id);
      const line = template?.code?.lineAt(Number(generated));
      if (template === failed) first ??= line;
      return !template ? frame : line ? `${template.file}:${line}` : template.file;
    });
    Reflect.set(error, "stack", stack);
    return first;
  }

  #report({ site, kind, reason }: Hazard): void {
    const place = `template ${site.file}, line ${site.line}`;
    if (this.#strict && kind === "unsafe") throw new TemplateError(`Cannot render the ${place}: ${reason}`, site);
    if (site.warned.has(kind)) return;
    site.warned.add(kind);
    warn(`${kind === "unsafe" ? "Unsafe" : "Blocked a value in the"} ${place}: ${reason}`);
  }

  #link(template: Template): Error | undefined {
    template.links = new Map();
    for (const [name, line] of template.code?.references ?? []) {
      const target = this.#find(name, template.directory);
      const place = { file: template.file, source: template.text, line };
      if (!target) {
        const hint = this.#suggestion(name, template);
        return loadError(place, `line ${line} uses "${name}", and no template has that name${hint}`);
      }
      template.links.set(name, target);
    }
    return template.error;
  }

  #suggestion(name: string, from: Template | undefined): string {
    const names = [...this.#templates.keys()];
    const beside = from?.directory ? suggestion(resolveName(from.directory, name) ?? name, names) : "";
    return suggestion(name, names) || beside;
  }

  /** Looks beside the calling template, and then, unless the name starts with a dot, from the root. */
  #find(name: string, directory: string): Template | undefined {
    const get = (base: string) => this.#templates.get(base + name) ?? this.#templates.get(resolveName(base, name)!);
    return get(directory) ?? (name.startsWith(".") ? undefined : get(""));
  }
}

function toTemplate(name: string, { file, text, error }: Source): Template {
  let code;
  try {
    if (!error) code = compile(file, text);
  } catch (failure) {
    error = failure as Error;
  }
  const directory = name.slice(0, name.lastIndexOf("/") + 1);
  return { file, text, directory, code, error, links: new Map(), fault: undefined };
}
