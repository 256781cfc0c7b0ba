import type { StepPlan } from "../config/compile/plan.js";
import type { Ticks } from "./pacing.js";
import type { Iteration, Run, Runtime, Work } from "./runtime.js";

/** A loop that is catching up lets the thread send and receive this often. */
const TICKS_PER_TURN = 128;
/** No tick is ever dropped, so a loop that cannot keep up would run on long after its end. This late, it gives up. */
const MOST_LATENESS_NS = 10e9;

/** Begins iterations on a schedule, however many are still running. */
export class OpenLoop {
  private readonly runtime: Runtime;
  private readonly step: StepPlan;
  private readonly work: Work;
  private readonly ticks: Ticks;
  private readonly run: Run;
  private readonly startNs: number;
  private readonly finished: (nowNs: number) => void;
  private tick: number;
  private started = 0;
  /** The iterations in progress, and one more while there are ticks to come. */
  private unfinished = 1;

  constructor(
    runtime: Runtime,
    step: StepPlan,
    work: Work,
    ticks: Ticks,
    run: Run,
    startNs: number,
    finished: (nowNs: number) => void,
  ) {
    this.runtime = runtime;
    this.step = step;
    this.work = work;
    this.ticks = ticks;
    this.run = run;
    this.startNs = startNs;
    this.finished = finished;
    this.tick = ticks();
  }

  readonly start = (): void => {
    const { runtime, startNs } = this;
    const { count, durationNs } = this.step.loop;
    const elapsedNs = runtime.now() - startNs;
    if (elapsedNs - this.tick > MOST_LATENESS_NS) this.giveUp(elapsedNs);
    // The first tick runs whatever the duration, and, if it is due, also in a cancelled engine.
    const hasTick = (): boolean =>
      this.started === 0 || (this.started < count && this.tick <= durationNs && !runtime.isCancelled);

    for (let done = 0; done < TICKS_PER_TURN && this.tick <= elapsedNs && hasTick(); done++) this.fire();
    if (!hasTick() || runtime.isCancelled) this.end(runtime.now());
    else if (this.step.list.spins) setImmediate(this.start);
    else runtime.sleepUntil(startNs + this.tick, this.start);
  };

  private fire(): void {
    const { tick, run } = this;
    const { warmupCount, warmupNs } = this.step.loop;
    const number = this.started++;
    this.tick = this.ticks();
    this.unfinished++;
    const iteration: Iteration = {
      run,
      number,
      warmup: run.origin.warmup || number < warmupCount || tick < warmupNs,
      scheduledNs: this.startNs + tick,
      gapNs: this.tick - tick,
      pending: 0,
      previousSendsNs: undefined,
      end: this.end,
    };
    this.work(iteration);
  }

  private readonly end = (nowNs: number): void => {
    if (--this.unfinished === 0) this.finished(nowNs);
  };

  private giveUp(elapsedNs: number): void {
    const rate = Math.round((this.started * 1e9) / elapsedNs);
    this.runtime.cancel(
      `RESOURCE_EXHAUSTED: Action ${JSON.stringify(this.step.name)} fell ${MOST_LATENESS_NS / 1e9} s behind its ` +
        `schedule, at ${rate} iterations a second. Lower its rate, or share it among more senders.`,
      0,
    );
  }
}
