import type { ClusterAddress } from "../client/submit.js";

/** A cluster that this process has started, with all its nodes registered. */
export interface Cluster extends ClusterAddress {
  /** Leaves no process behind. */
  stop(): Promise<void>;
}
