// A JSON or YAML document, with the position of each value and no schema applied yet.
import type { JsonScalar } from "../schema/json-values.js";
import type { Listener, Position } from "../schema/reading/events.js";

export interface Member {
  readonly name: string;
  readonly at: Position;
  readonly value: Tree;
}

/** An object's members are in the order written, and a name may occur twice. */
export type Tree = { readonly at: Position } & (
  | JsonScalar
  | { readonly kind: "list"; readonly items: Tree[] }
  | { readonly kind: "object"; readonly members: Member[] }
);

export function walkTree(tree: Tree, listener: Listener<JsonScalar>): void {
  if (tree.kind === "list") {
    listener.openList(tree.at);
    for (const item of tree.items) walkTree(item, listener);
    listener.close();
  } else if (tree.kind === "object") {
    listener.open(tree.at);
    for (const { name, at, value } of tree.members) {
      listener.field(name, at);
      walkTree(value, listener);
    }
    listener.close();
  } else listener.scalar(tree, tree.at);
}
