// Sleeps until the time that its parent has set, and then wakes the parent's event loop. See alarm.ts.
import { parentPort, workerData } from "node:worker_threads";

const shared = new BigInt64Array(workerData as SharedArrayBuffer);
const UNSET = 0n;

parentPort?.postMessage(null);
for (;;) {
  const dueNs = Atomics.load(shared, 0);
  const waitMs = dueNs === UNSET ? Number.POSITIVE_INFINITY : Number(dueNs - process.hrtime.bigint()) / 1e6;
  if (waitMs > 0) Atomics.wait(shared, 0, dueNs, waitMs);
  else if (Atomics.compareExchange(shared, 0, dueNs, UNSET) === dueNs) parentPort?.postMessage(null);
}
