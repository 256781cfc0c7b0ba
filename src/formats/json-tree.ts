import { JsonParser } from "../schema/json-parser.js";
import type { JsonScalar } from "../schema/json-values.js";
import { Budget } from "../schema/reading/budget.js";
import type { Position } from "../schema/reading/events.js";
import type { Tree } from "./tree.js";

/** Reads JSON, in which comments and trailing commas are allowed. */
export function parseJsonTree(text: string, file: string): Tree {
  const open: Tree[] = [];
  const budget = new Budget(file);
  let root: Tree | undefined;
  let name = "";
  let nameAt: Position;
  function add(value: Tree): Tree {
    budget.spend(value.kind === "object" ? 1 : 0, 1);
    const parent = open.at(-1);
    if (parent?.kind === "list") parent.items.push(value);
    else if (parent?.kind === "object") parent.members.push({ name, at: nameAt, value });
    else root = value;
    return value;
  }
  new JsonParser(file, {
    open: (at: Position): void => void open.push(add({ kind: "object", members: [], at })),
    openList: (at: Position): void => void open.push(add({ kind: "list", items: [], at })),
    close: (): void => void open.pop(),
    scalar: ({ kind, text }: JsonScalar, at: Position): void => void add({ kind, text, at }),
    field(next: string, at: Position): void {
      name = next;
      nameAt = at;
    },
  }).end(Buffer.from(text));
  return root as Tree;
}
