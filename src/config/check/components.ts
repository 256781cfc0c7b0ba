/**
 * The strongly connected components of a graph, each after all those that it leads to. This is Tarjan's algorithm
 * with a stack of its own, since a test's chain of lists can be longer than the call stack.
 */
export function componentsOf<Node>(nodes: readonly Node[], successors: (node: Node) => readonly Node[]): Node[][] {
  interface Visit {
    readonly node: Node;
    readonly next: Iterator<Node>;
    /** Its position in `open`. */
    readonly position: number;
    low: number;
  }
  const components: Node[][] = [];
  const visits = new Map<Node, Visit>();
  const open: Visit[] = [];
  const trail: Visit[] = [];

  function enter(node: Node): void {
    const visit = { node, next: successors(node).values(), position: open.length, low: open.length };
    visits.set(node, visit);
    open.push(visit);
    trail.push(visit);
  }

  for (const root of nodes) {
    if (!visits.has(root)) enter(root);
    for (let visit = trail.at(-1); visit !== undefined; visit = trail.at(-1)) {
      const { done, value } = visit.next.next();
      if (!done) {
        const seen = visits.get(value);
        if (seen === undefined) enter(value);
        else if (open[seen.position] === seen) visit.low = Math.min(visit.low, seen.position);
        continue;
      }
      trail.pop();
      const parent = trail.at(-1);
      if (visit.low === visit.position) components.push(open.splice(visit.position).map(({ node }) => node));
      else if (parent !== undefined) parent.low = Math.min(parent.low, visit.low);
    }
  }
  return components;
}
