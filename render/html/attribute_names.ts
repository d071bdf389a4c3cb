/** How browsers, and libraries that run attributes as code, treat each attribute name. Names are in lower case. */

const wordsOf = (text: string): ReadonlySet<unknown> => new Set(text.split(" "));

/** Attributes that are on whenever they are present, whatever their value. */
const BOOLEAN = /* @__PURE__ */ wordsOf(
  "allowfullscreen async autofocus autoplay checked controls default defer disabled disablepictureinpicture " +
    "disableremoteplayback formnovalidate hidden inert ismap itemscope loop multiple muted nomodule novalidate open " +
    "playsinline readonly required reversed selected webkitdirectory",
);
const VALUE_IS_OPTIONAL = /* @__PURE__ */ wordsOf(
  "capture contenteditable crossorigin download popover sandbox spellcheck v-cloak x-cloak",
);

/** Event handlers, and the directives that htmx, Alpine and Vue run. */
const SCRIPT = /^(?:on|(?:data-)?hx-(?:on|vals|vars|headers)|[xv]-|[@:])/;
/** Attributes that match `SCRIPT` but are not run. Listing the exceptions keeps a new kind of event safe. */
const ONLY_LOOKS_LIKE_SCRIPT =
  /^(?:on(?:line|ly|board|going|sale|site|tolog|c?e(?:-|$))|x-(?:ref|mask|teleport|placement|webkit-[\w-]+)$|x-transition\b)/;
/** Attributes that hold markup, or code in a language of their own. */
const OPAQUE = /^(?:srcdoc$|[xv]-html|(?:data-)?hx-trigger)/;
/** The attributes with which an SVG animation can change a link's URL. */
const ANIMATES = /^(?:set|animate) (?:attributename|from|to|by|values)$/;
const URL =
  /^(?:(?:\w+:)?href|src|(?:image)?srcset|(?:form)?action|background|cite|data|longdesc|manifest|ping|poster|(?:data-)?hx-(?:get|post|put|patch|delete))$/;
const LOADS_CODE = /^(?:script (?:src|(?:\w+:)?href)|base href|embed src|object data)$/;

export function isBoolean(name: string): boolean {
  return BOOLEAN.has(name);
}

/** Whether the name may stand between attributes by itself. */
export function isFlag(name: unknown): boolean {
  return BOOLEAN.has(name) || VALUE_IS_OPTIONAL.has(name);
}

export function holdsScript(name: string): boolean {
  return SCRIPT.test(name) && !ONLY_LOOKS_LIKE_SCRIPT.test(name);
}

/** Whether the attribute is one in which no escaping can make text safe. */
export function isOpaque(tag: string, name: string): boolean {
  return OPAQUE.test(name) || ANIMATES.test(`${tag} ${name}`) || (tag === "meta" && name === "http-equiv");
}

export function holdsUrl(name: string): boolean {
  return URL.test(name);
}

/** Whether the attribute loads code, so that whoever chooses the URL's host can run code in the page. */
export function loadsCode(tag: string, name: string): boolean {
  return LOADS_CODE.test(`${tag} ${name}`);
}
