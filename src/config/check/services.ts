import type { DistributedSystemDescription } from "../../schema/generated.js";
import type { Problem } from "../../schema/problem.js";

export function checkServices(test: DistributedSystemDescription): Problem[] {
  if (test.services.length > 0) return [];
  return [{ severity: "error", path: [], message: "No services defined. Add a services { } block to the test." }];
}
