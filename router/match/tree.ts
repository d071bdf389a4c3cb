import { type Capture, capture, type Span } from "./capture.ts";
import { isLiteral, type Pattern, type Segment } from "./pattern.ts";
import { hashOf, mix } from "./plain_path.ts";

/** What a tree needs of its entries. */
export interface Leaf<T> {
  /** Among patterns of one shape, the lower goes first. */
  readonly priority: number;
  /** The pattern's captures, if they have regexes or literals that the walk does not look at. */
  readonly checks: Capture | undefined;
  /** The tree's own link to the next entry of the same shape. */
  next: T | undefined;
}

/** One look-up in a tree. */
export interface Search<T> extends Span {
  /** Offered each entry whose pattern matches, best first, until it takes one. */
  accept(entry: T): boolean;
}

/**
 * One segment of one or more patterns. Segments of one shape share a node, whatever their regexes and literals, and are
 * told apart at the leaves. So a later segment can still rank two routes, and only a full tie goes by registration.
 */
class Node<T> {
  /** A literal segment's text, or any other segment's shape. */
  readonly label: string;
  /** Where the hashes of its literal children start, or 0 while it has none. */
  seed = 0;
  /** The first of its other children, in order of precedence. */
  branch: Node<T> | undefined = undefined;
  /** The next such child of its parent or, for a literal, the next node in its bucket. */
  sibling: Node<T> | undefined = undefined;
  leaf: T | undefined = undefined;
  hash = 0;
  readonly wildcard: boolean;

  constructor(label: string, wildcard: boolean) {
    this.label = label;
    this.wildcard = wildcard;
  }
}

/**
 * A segment trie with backtracking, and a direct look-up for patterns without params. With many routes, the time goes
 * in waiting for memory. So lists are linked through their nodes, and all literals share one hash table, which is probed
 * without cutting the segment out of the text.
 */
export class Tree<T extends Leaf<T>> {
  readonly #root = new Node<T>("", false);
  readonly #separator: number;
  readonly #start: number;
  /** Patterns without params, by their hash. Of two with one hash, the walk finds the other. */
  readonly #direct = new Map<number, { readonly text: string; readonly node: Node<T> }>();
  /** A power of two long, and never shorter than the number of literal nodes. */
  #buckets: (Node<T> | undefined)[] = [undefined];
  #literals = 0;
  /** The last pattern that was added, and its nodes. The next one mostly starts the same way. */
  #previous: readonly Segment[] = [];
  readonly #trail: Node<T>[] = [];

  /** `start` is where the first segment begins: 1 after a path's leading slash. */
  constructor(separator: string, start: number) {
    this.#separator = separator.charCodeAt(0);
    this.#start = start;
  }

  /** Adds an entry. `check` first sees each entry of the same shape, and throws to refuse the new one. */
  insert(pattern: Pattern, entry: T, check: (entry: T, rival: T) => void): void {
    let node = this.#root;
    const { segments } = pattern;
    const trail = this.#trail;
    let depth = 0;
    while (depth < segments.length && segments[depth] === this.#previous[depth]) node = trail[depth++];
    for (; depth < segments.length; depth++) {
      const segment = segments[depth];
      node = trail[depth] = isLiteral(segment) ? this.#addLiteral(node, segment.prefix) : addBranch(node, segment);
    }
    this.#previous = segments;

    let before: T | undefined;
    for (let rival = node.leaf; rival; rival = rival.next) {
      check(entry, rival);
      if (rival.priority <= entry.priority) before = rival;
    }
    entry.next = before ? before.next : node.leaf;
    if (before) before.next = entry;
    else node.leaf = entry;

    if (pattern.names.length === 0) this.#direct.set(hashOf(pattern.text), { text: pattern.text, node });
  }

  /** The best entry that `search` accepts. */
  find(search: Search<T>): T | undefined {
    return this.#walk(this.#root, search.text, search.start + this.#start, search.end, search);
  }

  /** The same, where the searched text and its `hashOf` are at hand. An entry without params may be offered twice. */
  findHashed(search: Search<T>, text: string, hash: number): T | undefined {
    const direct = this.#direct.get(hash);
    return (direct !== undefined && direct.text === text ? this.#offer(direct.node, search) : undefined) ??
      this.find(search);
  }

  #walk(node: Node<T>, text: string, start: number, limit: number, search: Search<T>): T | undefined {
    if (start > limit) return this.#offer(node, search);
    const separator = this.#separator;
    let end = start;
    let hash = node.seed;
    for (let code; end < limit && (code = text.charCodeAt(end)) !== separator; end++) hash = mix(hash, code);
    const literal = node.seed === 0 ? undefined : this.#literal(hash, text, start, end);
    let found = literal && this.#walk(literal, text, end + 1, limit, search);
    for (let child = node.branch; found === undefined && child !== undefined; child = child.sibling) {
      if (child.wildcard) found = this.#offer(child, search);
      else if (end > start) found = this.#walk(child, text, end + 1, limit, search);
    }
    return found;
  }

  #offer(node: Node<T>, search: Search<T>): T | undefined {
    for (let entry = node.leaf; entry !== undefined; entry = entry.next) {
      const fits = entry.checks === undefined ||
        capture(entry.checks, search, this.#separator, {});
      if (fits && search.accept(entry)) return entry;
    }
    return undefined;
  }

  /** Parents have distinct seeds, and `mix` keeps distinct hashes distinct, so the same text means the same parent. */
  #literal(hash: number, text: string, start: number, end: number): Node<T> | undefined {
    for (let node = this.#buckets[hash & (this.#buckets.length - 1)]; node !== undefined; node = node.sibling) {
      if (node.hash !== hash) continue;
      if (node.label.length === end - start && standsAt(text, start, node.label)) return node;
    }
    return undefined;
  }

  #addLiteral(parent: Node<T>, text: string): Node<T> {
    const hash = hashOf(text, parent.seed ||= this.#literals + 1);
    const known = this.#literal(hash, text, 0, text.length);
    if (known) return known;

    const node = new Node<T>(text, false);
    node.hash = hash;
    if (++this.#literals > this.#buckets.length) this.#grow();
    this.#file(node);
    return node;
  }

  #file(node: Node<T>): void {
    const index = node.hash & (this.#buckets.length - 1);
    node.sibling = this.#buckets[index];
    this.#buckets[index] = node;
  }

  #grow(): void {
    const old = this.#buckets;
    this.#buckets = Array(old.length * 4).fill(undefined);
    for (let node of old) {
      while (node !== undefined) {
        const next: Node<T> | undefined = node.sibling;
        this.#file(node);
        node = next;
      }
    }
  }
}

/** For a word as short as a segment, this is faster than `startsWith`. */
function standsAt(text: string, start: number, word: string): boolean {
  for (let at = 0; at < word.length; at++) if (text.charCodeAt(start + at) !== word.charCodeAt(at)) return false;
  return true;
}

function addBranch<T>(parent: Node<T>, { shape, wildcard }: Segment): Node<T> {
  let before: Node<T> | undefined;
  for (let child = parent.branch; child && child.label <= shape; child = child.sibling) before = child;
  if (before?.label === shape) return before;
  const node = new Node<T>(shape, wildcard);
  node.sibling = before ? before.sibling : parent.branch;
  return before ? before.sibling = node : parent.branch = node;
}
