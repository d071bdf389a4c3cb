import { Captures, type Target } from "./captures.ts";
import { isLiteral, type Pattern, type Segment, signature } from "./pattern.ts";

/** One look-up in a tree. */
export interface Search<T> extends Target {
  /** Called with each entry whose pattern matches, best first, until it returns true. */
  accept(entry: T, captures: Captures): boolean;
}

interface Leaf<T> {
  readonly entry: T;
  readonly captures: Captures;
  readonly priority: number;
  next: Leaf<T> | undefined;
}

/**
 * One segment of one or more patterns. Segments of one shape share a node, whatever their regexes and literals, and are
 * told apart at the leaves. So a later segment can still rank two routes, and registration order only breaks a tie.
 */
class Node<T> {
  /** A literal segment's text, or any other segment's shape. */
  readonly label: string;
  readonly wildcard: boolean;
  /** The number from which the hashes of its literal children start. It is 0 while there are none. */
  seed = 0;
  /** The first child that has params or a wildcard. */
  branch: Node<T> | undefined = undefined;
  /** The parent's next branch, in order of precedence. For a literal, it is the next literal with the same hash. */
  next: Node<T> | undefined = undefined;
  leaf: Leaf<T> | undefined = undefined;

  constructor(label: string, wildcard: boolean) {
    this.label = label;
    this.wildcard = wildcard;
  }
}

/** A node with more leaves than this gets a `LeafIndex`. For a smaller node, an index costs more than it saves. */
const MAX_UNINDEXED = 8;

/** Saves `insert` from walking all the leaves of one node. A search does not use it. */
class LeafIndex<T> {
  /** The entries from before there was an index, whose keys are not known. */
  readonly #first: T[] = [];
  readonly #byKey = new Map<string, T[]>();
  readonly #lastByPriority: (Leaf<T> | undefined)[] = [];

  constructor(node: Node<T>) {
    for (let leaf = node.leaf; leaf; leaf = leaf.next) {
      this.#first.push(leaf.entry);
      this.#lastByPriority[leaf.priority] = leaf;
    }
  }

  /** Calls `check` with each entry that may have the same key. Returns the leaf that the new leaf must follow. */
  add(leaf: Leaf<T>, key: string, check: (rival: T) => void): Leaf<T> | undefined {
    const alike = this.#byKey.get(key) ?? [];
    for (const rival of [...this.#first, ...alike]) check(rival);
    this.#byKey.set(key, [...alike, leaf.entry]);
    const before = this.#lastByPriority.findLast((last, priority) => last && priority <= leaf.priority);
    this.#lastByPriority[leaf.priority] = leaf;
    return before;
  }
}

/**
 * A trie of segments, searched with backtracking. With many routes, memory access takes most of a search's time. So
 * lists are linked, all literals are in one map, and patterns with the same params in the same places share `Captures`.
 */
export class Tree<T> {
  readonly #root = new Node<T>("", false);
  readonly #separator: string;
  readonly #start: number;
  readonly #literals = new Map<number, Node<T>>();
  readonly #captures = new Map<string, Captures>();
  readonly #indexes = new Map<Node<T>, LeafIndex<T>>();
  #lastSeed = 0;

  /** `start` is where the first segment of a text begins: 1 after the leading slash of a path. */
  constructor(separator: string, start: number) {
    this.#separator = separator;
    this.#start = start;
  }

  /**
   * Adds an entry. Among patterns of one shape, the lower `priority`, a small whole number, goes first. `check` is
   * called beforehand with other entries of that shape, and throws to refuse the new entry. It gets at least every
   * entry that has the same signature and the same `variant`.
   */
  insert(pattern: Pattern, entry: T, priority: number, check: (rival: T) => void, variant = ""): void {
    const { segments } = pattern;
    let node = this.#root;
    for (const segment of segments) {
      node = isLiteral(segment) ? this.#addLiteral(node, segment.prefix) : addBranch(node, segment);
    }
    const leaf: Leaf<T> = { entry, captures: this.#capturesOf(segments), priority, next: undefined };
    const index = this.#indexes.get(node);
    let before = index?.add(leaf, signature(pattern) + variant, check);
    let walked = 0;
    for (let rival = index ? undefined : node.leaf; rival; rival = rival.next, walked++) {
      check(rival.entry);
      if (rival.priority <= priority) before = rival;
    }
    leaf.next = before ? before.next : node.leaf;
    if (before) before.next = leaf;
    else node.leaf = leaf;
    if (walked === MAX_UNINDEXED) this.#indexes.set(node, new LeafIndex(node));
  }

  /** The best entry that `search` accepts. */
  find(search: Search<T>): T | undefined {
    return this.#walk(this.#root, this.#start, search);
  }

  #walk(node: Node<T>, start: number, search: Search<T>): T | undefined {
    const { text } = search;
    if (start > text.length) return offer(node, search);
    const separator = this.#separator.charCodeAt(0);
    let end = start;
    let hash = node.seed;
    for (let code; end < text.length && (code = text.charCodeAt(end)) !== separator; end++) hash = mix(hash, code);
    const literal = node.seed === 0 ? undefined : this.#literalAt(hash, text, start, end);
    let found = literal && this.#walk(literal, end + 1, search);
    for (let child = node.branch; found === undefined && child !== undefined; child = child.next) {
      if (child.wildcard) found = offer(child, search);
      else if (end > start) found = this.#walk(child, end + 1, search);
    }
    return found;
  }

  /** One text has a different hash for each seed, so a node with the right hash and text has the right parent. */
  #literalAt(hash: number, text: string, start: number, end: number): Node<T> | undefined {
    let node = this.#literals.get(hash);
    while (node && !(node.label.length === end - start && standsAt(text, start, node.label))) node = node.next;
    return node;
  }

  #addLiteral(parent: Node<T>, text: string): Node<T> {
    let hash = parent.seed ||= ++this.#lastSeed;
    for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
    const known = this.#literalAt(hash, text, 0, text.length);
    if (known) return known;
    const added = new Node<T>(text, false);
    added.next = this.#literals.get(hash);
    this.#literals.set(hash, added);
    return added;
  }

  #capturesOf(segments: readonly Segment[]): Captures {
    const key = segments.map((segment) => isLiteral(segment) ? "" : segment.text).join("\0");
    if (!this.#captures.has(key)) this.#captures.set(key, new Captures(segments, this.#separator, this.#start));
    return this.#captures.get(key)!;
  }
}

function standsAt(text: string, start: number, label: string): boolean {
  for (let at = 0; at < label.length; at++) if (text.charCodeAt(start + at) !== label.charCodeAt(at)) return false;
  return true;
}

/** One step of a string's hash, which stays small enough for engines to keep it unboxed. */
function mix(hash: number, code: number): number {
  return (Math.imul(hash, 31) + code) & 0x3fffffff;
}

function addBranch<T>(parent: Node<T>, { shape, wildcard }: Segment): Node<T> {
  let before: Node<T> | undefined;
  for (let child = parent.branch; child && child.label <= shape; child = child.next) before = child;
  if (before?.label === shape) return before;
  const added = new Node<T>(shape, wildcard);
  added.next = before ? before.next : parent.branch;
  if (before) before.next = added;
  else parent.branch = added;
  return added;
}

function offer<T>(node: Node<T>, search: Search<T>): T | undefined {
  for (let leaf = node.leaf; leaf !== undefined; leaf = leaf.next) {
    if (leaf.captures.fit(search) && search.accept(leaf.entry, leaf.captures)) return leaf.entry;
  }
  return undefined;
}
