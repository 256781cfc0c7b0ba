import { parentPort, workerData } from "node:worker_threads";
import { type CpuActivity, type Job, runJob, unitOf } from "./units.js";

export interface PoolThreadData {
  readonly stop: Int32Array;
  /** Made ready before traffic starts. */
  readonly activities: readonly CpuActivity[];
}

const { stop, activities } = workerData as PoolThreadData;
for (const activity of activities) unitOf(activity, stop);
parentPort?.on("message", (job: Job) => parentPort?.postMessage(runJob(job, stop)));
parentPort?.postMessage(0);
