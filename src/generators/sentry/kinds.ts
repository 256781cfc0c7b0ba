import type { SentryKind } from "./kind.js";
import { METRIC_BUCKET } from "./metric-bucket.js";
import { PROJECT_CONFIG } from "./project-config.js";
import { SESSION } from "./session.js";
import { TRANSACTION, TRANSACTION_V2 } from "./transaction.js";

/** By generator name. */
export const SENTRY_KINDS: ReadonlyMap<string, SentryKind> = new Map([
  ["sentry_session", SESSION],
  ["sentry_transaction", TRANSACTION],
  ["sentry_transaction_v2", TRANSACTION_V2],
  ["sentry_metric_bucket", METRIC_BUCKET],
  ["sentry_project_config", PROJECT_CONFIG],
]);
