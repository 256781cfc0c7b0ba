// Finds all of a sequence's mistakes before anything runs. Each file under check/ knows one subject.
import type { DistributedSystemDescription, TestSequence } from "../schema/generated.js";
import type { Problem } from "../schema/problem.js";
import { checkActions } from "./check/actions.js";
import { checkActivities } from "./check/activities.js";
import { checkChannels } from "./check/channels.js";
import { contextOf } from "./check/context.js";
import { checkCycles } from "./check/cycles.js";
import { checkDistributions } from "./check/distributions.js";
import { checkDrivers } from "./check/drivers.js";
import { checkLists } from "./check/lists.js";
import { checkPayloads } from "./check/payloads.js";
import { checkPlacement } from "./check/placement.js";
import { checkTraces } from "./check/replay.js";
import { Report } from "./check/report.js";
import { checkRpcs } from "./check/rpcs.js";
import { checkServices } from "./check/services.js";
import { checkSteps } from "./check/steps.js";
import { checkSoundTest, checkTestSettings } from "./check/whole-test.js";

export { formatProblems } from "./check/format.js";

export interface CheckOptions {
  /** The names of drivers that are not built in. */
  readonly drivers?: readonly string[];
}

const CHECKS = [
  checkTestSettings,
  checkChannels,
  checkDistributions,
  checkPayloads,
  checkRpcs,
  checkActivities,
  checkTraces,
  checkActions,
  checkLists,
  checkSteps,
  checkCycles,
] as const;

function checkTest(test: DistributedSystemDescription, drivers: readonly string[]): Problem[] {
  const [context, report] = [contextOf(test), new Report()];
  const listable = checkServices(context, report);
  checkPlacement(context, listable, report);
  for (const check of CHECKS) check(context, report);
  for (const problem of checkDrivers(test, drivers)) report.add(problem);
  if (!report.hasErrors) checkSoundTest(context, report);
  return report.problems;
}

/** Takes a sequence as written, or in canonical form. */
export function checkSequence(sequence: TestSequence, { drivers = [] }: CheckOptions = {}): Problem[] {
  return sequence.tests.flatMap((test, index) =>
    checkTest(test, drivers).map((problem) => ({ ...problem, path: ["tests", index, ...problem.path] })),
  );
}
