import { withAssertions } from "../../config/assertions-added.js";
import { create } from "../../schema/binary.js";
import type { Result } from "../result.js";

/** Saved results, as if their tests had had these assertions too. */
export function resultsWithAssertions(results: readonly Result[], texts: readonly string[], place: string): Result[] {
  if (texts.length === 0) return [...results];
  const written = results.map(({ message }) => message.traffic_config ?? create("DistributedSystemDescription", {}));
  const { tests } = withAssertions({ tests: written }, texts, place);
  return results.map((result, at) => ({ ...result, message: { ...result.message, traffic_config: tests[at] } }));
}
