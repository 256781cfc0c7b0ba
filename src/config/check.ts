// Finds all of a sequence's mistakes before anything runs. Each file under check/ knows one subject.
import type { TestSequence } from "../schema/generated.js";
import type { Problem } from "../schema/problem.js";
import { checkServices } from "./check/services.js";

export { formatProblems } from "./check/format.js";

export interface CheckOptions {
  /** The names of drivers that are not built in. */
  readonly drivers?: readonly string[];
}

/** Takes a sequence as written, or in canonical form. */
export function checkSequence(sequence: TestSequence, _options: CheckOptions = {}): Problem[] {
  return sequence.tests.flatMap((test, index) =>
    checkServices(test).map((problem) => ({ ...problem, path: ["tests", index, ...problem.path] })),
  );
}
