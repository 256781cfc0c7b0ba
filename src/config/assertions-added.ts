import { DistbenchError } from "../schema/errors.js";
import type { TestSequence } from "../schema/generated.js";
import { assertableNames, assertionFault } from "./check/assertions.js";
import { Report } from "./check/report.js";

/**
 * Adds assertions to every test, so that its result carries them. One that names an RPC goes to the tests that have
 * it, and is a mistake if none has. `place` is where they were written, such as "--assert".
 */
export function withAssertions(sequence: TestSequence, texts: readonly string[], place: string): TestSequence {
  const report = new Report();
  const names = sequence.tests.map(assertableNames);
  const all = new Set(names.flatMap((own) => [...own]));
  const faults = texts.flatMap((text) => assertionFault(text, all, report) ?? []);
  if (faults.length > 0) throw new DistbenchError(faults.map((fault) => `${place}: ${fault}`).join("\n"));
  const tests = sequence.tests.map((test, index) => {
    const own = texts.filter((text) => assertionFault(text, names[index] as Set<string>, report) === undefined);
    return { ...test, assertions: [...new Set([...test.assertions, ...own])] };
  });
  return { ...sequence, tests };
}
