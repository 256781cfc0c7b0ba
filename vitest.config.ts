import { defineConfig } from "vitest/config";

// Tests start real processes, which are slow to come up on a busy machine. These limits only catch hangs.
const limits = { testTimeout: 90_000, hookTimeout: 90_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    // It costs each node process most of a second, and changes only latencies. test/cluster/rehearsal.test.ts has it on.
    env: { DISTBENCH_REHEARSAL: "0" },
    projects: [
      {
        test: { ...limits, name: "quick", include: ["test/**/*.test.ts"], exclude: ["test/system/**", "test/soak/**"] },
      },
      { test: { name: "soak", include: ["test/soak/*.test.ts"] } },
      { test: { ...limits, name: "system", include: ["test/system/**/*.test.ts"], fileParallelism: false } },
    ],
  },
});
