import type { Security } from "../control/security.js";
import type { Attribute } from "../schema/generated.js";

export interface NodeOptions {
  /** A gRPC target. */
  readonly sequencer: string;
  /** 0 picks a free one. */
  readonly port: number;
  /** The id to ask for. */
  readonly id?: number | undefined;
  readonly attributes: readonly Attribute[];
  readonly serviceAddress?: string | undefined;
  readonly controlDevice?: string | undefined;
  readonly dataDevice?: string | undefined;
  /** Uses `dataDevice` even for a test that names another. */
  readonly isDataDeviceFixed?: boolean;
  readonly preferIpv4: boolean;
  readonly security: Security;
  /** For drivers, if not the control plane's. */
  readonly driverTls?: Security["tls"];
  /** The external services that it may call, as for --allow_target. */
  readonly allowedTargets?: readonly string[] | undefined;
  /** Absolute paths. */
  readonly driverModules: readonly string[];
}

export type Log = (line: string) => void;
