import type { LoopPlan } from "../config/compile/plan.js";
import type { Iteration, Run, Runtime, Work } from "./runtime.js";

/** A lane whose iterations end at once, as those with no targets do, lets the thread do other work this often. */
const ITERATIONS_PER_TURN = 256;

/** Lanes that each begin the next iteration when their last one ends. */
export class ClosedLoop {
  readonly runtime: Runtime;
  readonly work: Work;
  readonly run: Run;
  private readonly plan: LoopPlan;
  private readonly startNs: number;
  private readonly finished: (nowNs: number) => void;
  private nextNumber: number;
  private lanes: number;

  constructor(
    runtime: Runtime,
    plan: LoopPlan,
    work: Work,
    run: Run,
    startNs: number,
    finished: (nowNs: number) => void,
  ) {
    this.runtime = runtime;
    this.plan = plan;
    this.work = work;
    this.run = run;
    this.startNs = startNs;
    this.finished = finished;
    this.lanes = this.nextNumber = Math.min(plan.lanes, plan.count);
  }

  /** The first iteration of each lane runs whatever the time, and also in a cancelled engine. */
  start(): void {
    const { lanes, startNs } = this;
    for (let number = 0; number < lanes; number++) new Lane(this).drive(number, startNs);
  }

  /** The number of a lane's next iteration, or -1 when the lane is to retire. */
  take(nowNs: number): number {
    const { plan } = this;
    const isOver = this.nextNumber >= plan.count || nowNs - this.startNs > plan.durationNs || this.runtime.isCancelled;
    if (!isOver) return this.nextNumber++;
    if (--this.lanes === 0) this.finished(nowNs);
    return -1;
  }

  isWarmup(number: number, nowNs: number): boolean {
    return this.run.origin.warmup || number < this.plan.warmupCount || nowNs - this.startNs < this.plan.warmupNs;
  }
}

class Lane implements Iteration {
  readonly run: Run;
  readonly scheduledNs: number = -1;
  readonly gapNs: number = 0;
  number = 0;
  warmup = false;
  pending = 0;
  previousSendsNs: number[] | undefined;
  private readonly loop: ClosedLoop;
  private isStarting = false;
  private endedAtOnce = false;

  constructor(loop: ClosedLoop) {
    this.loop = loop;
    this.run = loop.run;
  }

  /** Runs iterations until one has to be waited for. */
  drive(firstNumber: number, firstNs: number): void {
    const { loop } = this;
    for (let number = firstNumber, nowNs = firstNs, done = 1; number >= 0; number = loop.take(nowNs), done++) {
      this.number = number;
      this.warmup = loop.isWarmup(number, nowNs);
      this.isStarting = true;
      this.endedAtOnce = false;
      loop.work(this);
      this.isStarting = false;
      if (!this.endedAtOnce) return;
      if (done === ITERATIONS_PER_TURN) {
        setImmediate(() => this.end(loop.runtime.now()));
        return;
      }
      nowNs = loop.runtime.now();
    }
  }

  end(nowNs: number): void {
    if (this.isStarting) this.endedAtOnce = true;
    else this.drive(this.loop.take(nowNs), nowNs);
  }
}
