import type { Action } from "../schema/generated.js";

/** The lists that an action's iterations run, each with the share of the iterations that it gets. */
export function nestedLists({ action_list_name, choice }: Action): { name: string; share: number }[] {
  if (action_list_name !== undefined) return [{ name: action_list_name, share: 1 }];
  const lists = choice?.lists ?? [];
  const total = lists.reduce((sum, { weight = 1 }) => sum + weight, 0);
  return lists.map(({ name = "", weight = 1 }) => ({ name, share: weight / total }));
}
