import type { Params } from "./params.ts";
import { isLiteral, type Pattern, type Segment } from "./pattern.ts";
import { matchSegment } from "./segment.ts";

/** One look-up in a tree. */
export interface Search<T> {
  /** The decoded segments of a path, or the parts of a method's name. */
  readonly pieces: readonly string[];
  /** Is offered each entry whose pattern matches, best first, until it takes one. */
  accept(entry: T, params: Params): boolean;
}

interface Leaf<T> {
  readonly entry: T;
  readonly segments: readonly Segment[];
  readonly priority: number;
}

/**
 * One segment of one or more patterns. Segments of one shape share a node, whatever their regexes and literals, and are
 * told apart at the leaves. So a later segment can still rank two routes, and only a full tie goes by registration.
 */
class Node<T> {
  literals: Map<string, Node<T>> | undefined;
  /** The children that have params or a wildcard, in order of precedence. */
  readonly branches: { readonly segment: Segment; readonly node: Node<T> }[] = [];
  readonly leaves: Leaf<T>[] = [];

  childFor(segment: Segment): Node<T> {
    const { shape, prefix } = segment;
    if (isLiteral(segment)) {
      this.literals ??= new Map();
      if (!this.literals.has(prefix)) this.literals.set(prefix, new Node());
      return this.literals.get(prefix)!;
    }
    const at = this.branches.findLastIndex((branch) => branch.segment.shape <= shape);
    if (this.branches[at]?.segment.shape === shape) return this.branches[at].node;
    this.branches.splice(at + 1, 0, { segment, node: new Node() });
    return this.branches[at + 1].node;
  }
}

/** A trie of segments, searched with backtracking. */
export class Tree<T> {
  readonly #root = new Node<T>();
  readonly #separator: string;

  constructor(separator: string) {
    this.#separator = separator;
  }

  /**
   * Adds an entry. Among patterns of one shape, the lower `priority` goes first. `check` first sees each other entry
   * of that shape, and throws to refuse the new one.
   */
  insert({ segments }: Pattern, entry: T, priority: number, check: (rival: T) => void): void {
    const { leaves } = segments.reduce((node, segment) => node.childFor(segment), this.#root);
    for (const leaf of leaves) check(leaf.entry);
    leaves.splice(leaves.findLastIndex((leaf) => leaf.priority <= priority) + 1, 0, { entry, segments, priority });
  }

  /** The best entry that `search` accepts. */
  find(search: Search<T>): T | undefined {
    return this.#walk(this.#root, 0, search);
  }

  #walk(node: Node<T>, depth: number, search: Search<T>): T | undefined {
    if (depth === search.pieces.length) return this.#offer(node, search);
    const piece = search.pieces[depth];
    const literal = node.literals?.get(piece);
    let found = literal && this.#walk(literal, depth + 1, search);
    for (let at = 0; found === undefined && at < node.branches.length; at++) {
      const branch = node.branches[at];
      if (branch.segment.wildcard) found = this.#offer(branch.node, search);
      else if (piece !== "") found = this.#walk(branch.node, depth + 1, search);
    }
    return found;
  }

  #offer(node: Node<T>, search: Search<T>): T | undefined {
    for (let at = 0; at < node.leaves.length; at++) {
      const { entry, segments } = node.leaves[at];
      const params = this.#paramsOf(segments, search.pieces);
      if (params && search.accept(entry, params)) return entry;
    }
    return undefined;
  }

  /** Gives nothing if a regex or a literal beside a param does not match: the walk looks at neither. */
  #paramsOf(segments: readonly Segment[], pieces: readonly string[]): Params | undefined {
    const params: Params = {};
    for (let at = 0; at < segments.length; at++) {
      const segment = segments[at];
      if (isLiteral(segment)) continue;
      const text = segment.wildcard ? pieces.slice(at).join(this.#separator) : pieces[at];
      if (!matchSegment(segment, text, params)) return undefined;
    }
    return params;
  }
}
