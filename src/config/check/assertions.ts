import type { DistributedSystemDescription } from "../../schema/generated.js";
import type { FieldPath } from "../../schema/problem.js";
import { parseAssertion } from "../assertion.js";
import type { Context } from "./context.js";
import { quote, type Report } from "./report.js";

/** The names that an assertion may start with. */
export function assertableNames(test: DistributedSystemDescription): Set<string> {
  return new Set([...test.rpc_descriptions, ...test.rpc_replay_traces].map(({ name = "" }) => name));
}

/** What is wrong with an assertion about these RPCs, as a sentence. */
export function assertionFault(text: string, names: ReadonlySet<string>, report: Report): string | undefined {
  const parsed = parseAssertion(text);
  if ("mistake" in parsed) return `the assertion ${quote(text)} ${parsed.mistake}`;
  const { scope } = parsed;
  if (typeof scope === "string" || names.has(scope.rpc)) return undefined;
  const cure = report.cure(scope.rpc, names, "Name one of rpc_descriptions, or leave the name out to mean all calls.");
  return `the assertion ${quote(text)} names the unknown RPC ${quote(scope.rpc)}. ${cure}`;
}

export function checkAssertions({ test }: Context, report: Report): void {
  const names = assertableNames(test);
  const check = (texts: readonly string[], path: FieldPath): void => {
    for (const [position, text] of texts.entries()) {
      const fault = assertionFault(text, names, report);
      if (fault !== undefined) report.error([...path, "assertions", position], fault);
    }
  };
  check(test.assertions, []);
  for (const [position, phase] of test.phases.entries()) check(phase.assertions, ["phases", position]);
}
