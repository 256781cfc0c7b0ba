import type { Action, ActionList } from "../../schema/generated.js";
import type { Definition } from "./catalogue.js";
import type { Context } from "./context.js";
import { quote, type Report } from "./report.js";

type List = Definition<ActionList>;

/** What the actions of one list can refer to. */
interface Scope {
  readonly list: List;
  /** A dependency on a name that is listed twice means the last. */
  readonly lastPositions: ReadonlyMap<string, number>;
  readonly predicates: ReadonlySet<string>;
  /** Listed names that are no action's. */
  readonly strangers: ReadonlySet<string>;
}

function checkDependencies(
  action: Definition<Action>,
  position: number,
  scope: Scope,
  { actions }: Context,
  report: Report,
): void {
  const { list, lastPositions, strangers } = scope;
  for (const [index, name] of action.spec.dependencies.entries()) {
    const complain = (fault: string): void =>
      report.error([...action.path, "dependencies", index], `${action.label} depends on ${fault}`);
    const found = lastPositions.get(name);
    if (name === action.name) {
      complain("itself. Remove that dependency.");
    } else if (found !== undefined) {
      if (found > position)
        complain(`${quote(name)}, which ${list.label} names after it. Move ${quote(name)} up the list.`);
    } else if (!actions.get(name)) {
      complain(
        `the unknown action ${quote(name)}. ${report.cure(name, lastPositions, `Define it, and add it to ${list.label}.`)}`,
      );
    } else if (report.cure(name, strangers, "") === "") {
      // Otherwise the list has it under a misspelt name, which is reported there.
      complain(`${quote(name)}, which is not in ${list.label}. Add it there, ahead of ${quote(action.name)}.`);
    }
  }
}

function checkPredicateUses(
  { spec, path, label }: Definition<Action>,
  { list, predicates }: Scope,
  report: Report,
): void {
  for (const [index, predicate] of spec.predicates.entries()) {
    const name = predicate.replace(/^!/, "");
    if (predicates.has(name) || predicates.has(predicate)) continue;
    const cure = report.cure(name, predicates, "Add it to that list's predicate_probabilities.");
    report.warning(
      [...path, "predicates", index],
      `${label} is always skipped in ${list.label}, which has no predicate ${quote(name)}. ${cure}`,
    );
  }
}

function checkPredicates({ spec, path, label }: List, used: boolean, report: Report): void {
  for (const [name, probability] of Object.entries(spec.predicate_probabilities)) {
    const at = [...path, "predicate_probabilities", name];
    const has = `${label} gives the predicate ${quote(name)} the probability ${Number(probability.toPrecision(7))}`;
    if (name === "" || name.startsWith("!")) {
      report.error(
        at,
        `${label} has a predicate named ${quote(name)}. Give it a name that does not begin with "!"; actions put that in front to ask for false.`,
      );
    } else if (!(probability >= 0)) {
      report.errorIf(used, at, `${has}. Use 0 to 1.`);
    } else if (probability > 1) {
      report.warning(at, `${has}, so it is always true. Use 0 to 1.`);
    }
  }
}

function checkList(list: List, context: Context, report: Report): void {
  const { spec, path, label } = list;
  const scope: Scope = {
    list,
    lastPositions: new Map(spec.action_names.map((name, position) => [name, position])),
    predicates: new Set(Object.keys(spec.predicate_probabilities)),
    strangers: new Set(spec.action_names.filter((name) => !context.actions.get(name))),
  };
  const seen = new Set<string>();
  for (const [position, name] of spec.action_names.entries()) {
    const action = context.actions.get(name);
    if (action === undefined) {
      report.error([...path, "action_names", position], `${label} names ${context.actions.unknown(name, report)}`);
    } else if (!seen.has(name)) {
      seen.add(name);
      checkDependencies(action, position, scope, context, report);
      checkPredicateUses(action, scope, report);
    }
  }
  checkPredicates(list, context.used.has(list), report);
  if ((spec.max_rpc_samples ?? 0n) < 0n) {
    report.warning(
      [...path, "max_rpc_samples"],
      `${label} has max_rpc_samples ${spec.max_rpc_samples}, so it keeps every sample. Use 0 or more.`,
    );
  }
}

export function checkLists(context: Context, report: Report): void {
  for (const { name, path, label } of context.lists.repeats()) {
    const winner = context.services.get(name) ? "its service runs the first" : "the last is used";
    report.warning([...path, "name"], `${label} is defined twice, and ${winner}. Merge them, or rename one.`);
  }
  for (const list of context.lists.all) checkList(list, context, report);
}
