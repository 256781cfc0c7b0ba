import type { Command, RawCommand } from "./command.js";

export interface CommandEntry {
  readonly summary: string;
  /** Loaded on demand, so that no process pays for another command's imports. */
  load(): Promise<{ readonly command: Command | RawCommand }>;
}

export const COMMANDS: Readonly<Record<string, CommandEntry>> = {
  check_test: { summary: "Find the mistakes in a test file", load: () => import("./commands/check-test.js") },
  test_builder: {
    summary: "Write tests from built-in patterns and sweeps, and run them",
    load: () => import("./commands/test-builder.js"),
  },
  report: { summary: "Show saved results as a table or as JSON", load: () => import("./commands/report.js") },
  results_conversion: {
    summary: "Write a result's samples as a tree of text files",
    load: () => import("./commands/results-conversion.js"),
  },
};
