import { nearest } from "../../schema/nearest.js";
import { quote } from "../../schema/reading/events.js";
import type { Findings } from "../translation.js";
import type { Member } from "../tree.js";

/** Megaload's other actions have names like these, and are no slips of the hand. */
const FAMILIES: RegExp = /^(control|counter|stat_counter|check|logic)-|^time-(now|date|past|future)$|^math-sum$/;

/** `role` is where the action stands, such as "in a scenario". */
export function refuseAction(
  { name, at }: Member,
  role: string,
  known: readonly string[],
  findings: Findings,
): undefined {
  const near = FAMILIES.test(name) ? undefined : nearest(name, known);
  const cure = near === undefined ? `These are: ${known.join(", ")}.` : `Did you mean "${near}"?`;
  return findings.error(at, `the action ${quote(name)} is not supported ${role}. ${cure}`);
}
