import { isLiteral, type Pattern, type Segment } from "./pattern.ts";
import { matchSegment } from "./segment.ts";

/** One look-up in a tree: what is looked for, and what was captured. */
export interface Search<T> {
  /** The path or method name. */
  readonly text: string;
  /** The captured values, in the order of the pattern's names. */
  values: string[];
  /** A piece of `text` as a param sees it. */
  read(start: number, end: number): string;
  /** Offered each entry whose pattern matches, best first, until it takes one. */
  accept(entry: T): boolean;
}

interface Leaf<T> {
  readonly entry: T;
  readonly priority: number;
  /** The pattern's non-literal segments, unless all are bare params, which the walk alone settles. */
  readonly checks: readonly Segment[] | undefined;
}

/**
 * Segments of one shape share an edge, whatever their regexes and literals, and are told apart at the leaves. So a
 * later segment can still rank two routes, and only a tie in every segment goes by registration.
 */
interface Edge<T> {
  readonly shape: string;
  readonly wildcard: boolean;
  readonly node: Node<T>;
}

class Node<T> {
  literals: Map<string, Node<T>> | undefined = undefined;
  /** In order of precedence. */
  edges: Edge<T>[] | undefined = undefined;
  leaves: Leaf<T>[] | undefined = undefined;
}

// A shape has one digit per character or param of a segment. Shapes sort into the order of precedence.
const LITERAL = "0", REGEX = "1", PARAM = "2", END = "3", WILDCARD = "4";
const BARE_PARAM = PARAM + END;

/** A segment trie with backtracking, and a direct look-up for patterns without params. */
export class Tree<T> {
  readonly #root = new Node<T>();
  readonly #direct = new Map<string, Node<T>>();
  readonly #separator: string;
  readonly #start: number;

  /** `start` is where the first segment begins: 1 after a path's leading slash. */
  constructor(separator: string, start: number) {
    this.#separator = separator;
    this.#start = start;
  }

  /**
   * Adds an entry. Among patterns of one shape, a lower `priority` goes first. `check` sees each entry of that shape
   * beforehand, and throws to refuse the new one.
   */
  insert(pattern: Pattern, entry: T, priority: number, check: (rival: T) => void): void {
    let node = this.#root;
    let plain = true;
    for (const segment of pattern.segments) {
      if (isLiteral(segment)) {
        node = literalChild(node, segment.prefix);
      } else {
        const shape = shapeOf(segment);
        plain &&= shape === BARE_PARAM || shape === WILDCARD;
        node = edgeChild(node, shape, segment.wildcard);
      }
    }
    const leaves = node.leaves ??= [];
    for (const leaf of leaves) check(leaf.entry);
    leaves.push({ entry, priority, checks: plain ? undefined : pattern.segments.filter((s) => !isLiteral(s)) });
    leaves.sort((a, b) => a.priority - b.priority);
    if (pattern.names.length === 0) this.#direct.set(pattern.text, node);
  }

  /** The best entry that `search` accepts. An entry without params may be offered twice. */
  find(search: Search<T>): T | undefined {
    const direct = this.#direct.get(search.text);
    return (direct && offer(direct, search)) ?? this.#walk(this.#root, this.#start, search);
  }

  #walk(node: Node<T>, start: number, search: Search<T>): T | undefined {
    const { text } = search;
    if (start > text.length) return offer(node, search);
    let end = text.indexOf(this.#separator, start);
    if (end === -1) end = text.length;

    const child = node.literals?.get(text.slice(start, end));
    const found = child && this.#walk(child, end + 1, search);
    if (found !== undefined || node.edges === undefined) return found;

    for (const edge of node.edges) {
      if (end === start && !edge.wildcard) continue;
      const stop = edge.wildcard ? text.length : end;
      search.values.push(search.read(start, stop));
      const found = this.#walk(edge.node, stop + 1, search);
      if (found !== undefined) return found;
      search.values.pop();
    }
    return undefined;
  }
}

function offer<T>({ leaves }: Node<T>, search: Search<T>): T | undefined {
  if (leaves === undefined) return undefined;
  for (const { entry, checks } of leaves) {
    const values = checks === undefined ? search.values : capture(checks, search.values);
    if (values !== undefined && search.accept(entry)) {
      search.values = values;
      return entry;
    }
  }
  return undefined;
}

function capture(segments: readonly Segment[], texts: readonly string[]): string[] | undefined {
  const values: string[] = [];
  for (let i = 0; i < segments.length; i++) if (!matchSegment(segments[i], texts[i], values)) return undefined;
  return values;
}

function shapeOf({ prefix, params, wildcard }: Segment): string {
  let shape = LITERAL.repeat(prefix.length);
  for (const { regex, suffix } of params) shape += (regex ? REGEX : PARAM) + LITERAL.repeat(suffix.length);
  return shape + (wildcard ? WILDCARD : END);
}

function literalChild<T>(node: Node<T>, text: string): Node<T> {
  const literals = node.literals ??= new Map();
  let child = literals.get(text);
  if (!child) literals.set(text, child = new Node());
  return child;
}

function edgeChild<T>(node: Node<T>, shape: string, wildcard: boolean): Node<T> {
  const edges = node.edges ??= [];
  let edge = edges.find((edge) => edge.shape === shape);
  if (!edge) {
    edges.push(edge = { shape, wildcard, node: new Node() });
    edges.sort((a, b) => a.shape < b.shape ? -1 : 1);
  }
  return edge.node;
}
