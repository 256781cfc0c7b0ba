import type { Figures } from "./case.js";
import { type Cluster, peakAtExit, type Submitted } from "./cluster.js";

export const PROCESSES = ["sequencer", "client_node", "server_node", "run_tests"] as const;
export type Peaks = Figures<(typeof PROCESSES)[number]>;

/** Each process's peak in megabytes, after a test of one client and one server. */
export function peaksOf({ sequencer, nodes: [client, server] }: Cluster, submitted: Submitted): Peaks {
  return {
    sequencer: sequencer.peakBytes() / 1e6,
    client_node: (client?.peakBytes() ?? Number.NaN) / 1e6,
    server_node: (server?.peakBytes() ?? Number.NaN) / 1e6,
    run_tests: peakAtExit(submitted.client) / 1e6,
  };
}
