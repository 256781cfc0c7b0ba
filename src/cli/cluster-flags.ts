// How the everyday commands get a cluster: one that is running, or one that they start and stop themselves.
import { resolve } from "node:path";
import { type ClusterAddress, clusterStatus } from "../client/submit.js";
import { loadSecurity } from "../control/security.js";
import { loadDriverModules } from "../drivers/modules.js";
import { nodesFor, startLocalCluster } from "../launch/local-cluster.js";
import { DistbenchError } from "../schema/errors.js";
import type { ClusterStatus, RunTestsRequest, TestSequence } from "../schema/generated.js";
import type { Flags, FlagTable } from "./command.js";
import { interruptible } from "./interruption.js";
import { loadForCluster } from "./remote-cluster.js";
import { DRIVER_MODULE_FLAG, MAX_SAMPLES_FLAG, maxSamplesOf, SECURITY_FLAGS, wholeNumber } from "./shared-flags.js";
import { UPSTREAM_FLAGS } from "./upstream-flags.js";

export const CLUSTER_FLAGS = {
  test_sequencer: { type: "string", describe: "Use the cluster of this sequencer, as host:port, and start none" },
  wait: { type: "boolean", describe: "If that cluster is busy, go after the tests that are there" },
  preempt: { type: "boolean", describe: "If that cluster is busy, stop its test" },
  max_processes: { type: "number", default: 32, describe: "Past this many, a local cluster's nodes share processes" },
  prefer_ipv4: UPSTREAM_FLAGS.prefer_ipv4,
  ...MAX_SAMPLES_FLAG,
  ...DRIVER_MODULE_FLAG,
  ...SECURITY_FLAGS,
} as const satisfies FlagTable;

export interface ClusterInUse {
  readonly cluster: ClusterAddress;
  readonly known: ClusterStatus | undefined;
  readonly whenBusy: NonNullable<RunTestsRequest["when_busy"]>;
  /** Aborts at Ctrl-C. */
  readonly signal: AbortSignal;
}

/** Loads the tests, gets a cluster that fits them, and resolves to the exit code that `use` gives. */
export async function withCluster<Tests extends { readonly sequence: TestSequence }>(
  flags: Flags<typeof CLUSTER_FLAGS>,
  load: (drivers: readonly string[]) => Promise<Tests>,
  use: (tests: Tests, inUse: ClusterInUse) => Promise<number>,
): Promise<number> {
  if (flags.wait && flags.preempt) throw new DistbenchError("Give --wait or --preempt, not both.");
  const whenBusy = flags.preempt ? "PREEMPT" : flags.wait ? "WAIT" : "REFUSE";
  const security = loadSecurity(flags);

  if (flags.test_sequencer) {
    for (const flag of ["driver_module", "max_samples"] as const) {
      if (flags[flag] !== undefined) {
        throw new DistbenchError(
          `--${flag} is for a cluster that this command starts. Give it to that cluster's own processes.`,
        );
      }
    }
    const cluster = { address: flags.test_sequencer, security };
    const { tests, known } = await loadForCluster(cluster, load);
    return interruptible((signal) => use(tests, { cluster, known, whenBusy, signal }));
  }

  const options = {
    maxProcesses: wholeNumber("max_processes", flags.max_processes, 1, 10_000),
    preferIpv4: flags.prefer_ipv4,
    driverTls: security.tls,
    driverModules: (flags.driver_module ?? []).map((path) => resolve(path)),
    maxSamples: maxSamplesOf(flags.max_samples),
  };
  const tests = await load([...(await loadDriverModules(options.driverModules)).keys()]);
  return interruptible(async (signal) => {
    const cluster = await startLocalCluster(nodesFor(tests.sequence), { ...options, signal });
    try {
      return await use(tests, { cluster, known: await clusterStatus(cluster), whenBusy, signal });
    } finally {
      await cluster.stop();
    }
  });
}
