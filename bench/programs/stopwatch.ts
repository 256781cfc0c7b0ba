// Times the calls of a bare client's closed loop, and prints its figures as JSON.
import { createHistogram, type RecordableHistogram } from "node:perf_hooks";

export class Stopwatch {
  private readonly latencies: RecordableHistogram = createHistogram();
  private readonly fromMs: number;
  private readonly untilMs: number;
  private lastMs = 0;

  constructor(warmupSeconds: number, seconds: number) {
    this.fromMs = performance.now() + warmupSeconds * 1000;
    this.untilMs = this.fromMs + seconds * 1000;
  }

  /** Says whether the lane should go on. */
  record(sentMs: number, nowMs: number): boolean {
    if (sentMs >= this.fromMs) this.latencies.record(Math.max(1, Math.round((nowMs - sentMs) * 1e6)));
    this.lastMs = nowMs;
    return nowMs < this.untilMs;
  }

  print(): void {
    const { latencies } = this;
    if (latencies.count === 0) throw new Error("No call began after the warm-up. Raise --seconds.");
    const rate = (latencies.count * 1000) / (this.lastMs - this.fromMs);
    console.log(
      JSON.stringify({ rate, p50_us: latencies.percentile(50) / 1e3, p99_us: latencies.percentile(99) / 1e3 }),
    );
  }
}
