// Decides where an instance's activities run, and counts what they did.
import type { Activity } from "../../config/activities.js";
import type { ListPlan, LoopPlan, StepPlan } from "../../config/compile/plan.js";
import { handlersOf, stepsUnder } from "../../config/compile/reach.js";
import type { ActivityLog } from "../../schema/generated.js";
import type { Runtime } from "../runtime.js";
import { Pool } from "./pool.js";
import { type CpuActivity, type Job, runJob, unitOf } from "./units.js";

export interface ActivityOptions {
  /** True for server_type inline: handlers do their work on the instance's own thread. */
  readonly inline: boolean;
  readonly poolSize: number;
  readonly isPoolElastic: boolean;
  /** Set to 1, from any thread, to cut all work short. */
  readonly stop: Int32Array;
}

/** Work on the instance's own thread gives way to I/O this often, though never within a unit. */
const INLINE_SLICE_NS = 1e6;

export function isCpuActivity(activity: Activity): activity is CpuActivity {
  return activity.kind !== "SleepFor";
}

function cpuActivitiesOf(steps: readonly StepPlan[]): CpuActivity[] {
  return steps.flatMap(({ work, delay, list }): CpuActivity[] => {
    if (work.kind === "activity" && isCpuActivity(work.activity)) return [work.activity];
    return delay !== undefined && list.spins ? [{ kind: "SpinFor", durationNs: 0 }] : [];
  });
}

export class Activities {
  private readonly runtime: Runtime;
  private readonly options: ActivityOptions;
  private readonly ofMainList: readonly CpuActivity[];
  private readonly ofHandlers: readonly CpuActivity[];
  private readonly inlineLists: ReadonlySet<ListPlan>;
  private readonly pool: Pool;
  private readonly inlineSlices: (() => void)[] = [];
  private readonly unitsDone: Map<string, number> = new Map();
  private onPool = 0;

  constructor(runtime: Runtime, options: ActivityOptions) {
    this.runtime = runtime;
    this.options = options;
    const { service } = runtime.self;
    const handlerSteps = stepsUnder(handlersOf(runtime.plan, service));
    this.ofMainList = cpuActivitiesOf(stepsUnder(service.mainList === undefined ? [] : [service.mainList]));
    this.ofHandlers = cpuActivitiesOf(handlerSteps);
    this.inlineLists = new Set(options.inline ? handlerSteps.map((step) => step.list) : []);
    this.pool = new Pool({
      stop: options.stop,
      activities: [...this.ofMainList, ...(options.inline ? [] : this.ofHandlers)],
    });
  }

  /** Starts threads and allocates arrays now, so that the first calls do not pay for them. */
  async prepare(): Promise<void> {
    const { inline, poolSize, isPoolElastic, stop } = this.options;
    if (inline) for (const activity of this.ofHandlers) unitOf(activity, stop);
    const forHandlers = inline || this.ofHandlers.length === 0 ? 0 : poolSize;
    await this.pool.start(this.ofMainList.length + forHandlers, isPoolElastic);
  }

  perform(list: ListPlan, name: string, activity: CpuActivity, loop: LoopPlan, done: () => void): void {
    this.run(list, { activity, count: loop.count, durationNs: loop.durationNs }, (units) => {
      if (activity.kind !== "SpinFor") this.unitsDone.set(name, (this.unitsDone.get(name) ?? 0) + units);
      done();
    });
  }

  burn(list: ListPlan, durationNs: number, done: () => void): void {
    this.run(list, { activity: { kind: "SpinFor", durationNs }, count: 1, durationNs: 0 }, done);
  }

  logs(): Record<string, ActivityLog> {
    return Object.fromEntries(
      [...this.unitsDone].map(([name, units]) => [
        name,
        { activity_metrics: [{ name: "iteration_count", value_int: BigInt(units) }] },
      ]),
    );
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private run(list: ListPlan, job: Job, done: (units: number) => void): void {
    if (this.inlineLists.has(list)) {
      this.runInline(job, done);
      return;
    }
    if (++this.onPool > this.runtime.plan.maxThreads)
      this.runtime.cancel("RESOURCE_EXHAUSTED: Too many threads running", 0);
    this.pool.run(job, (units) => {
      this.onPool--;
      done(units);
    });
  }

  private runInline({ activity, count, durationNs }: Job, done: (units: number) => void): void {
    const { runtime } = this;
    const endNs = runtime.now() + durationNs;
    let units = 0;
    const slice = (): void => {
      const sliceNs = Math.min(INLINE_SLICE_NS, endNs - runtime.now());
      units += runJob({ activity, count: count - units, durationNs: sliceNs }, this.options.stop);
      if (units < count && runtime.now() <= endNs && !runtime.isCancelled) this.enqueue(slice);
      else done(units);
    };
    this.enqueue(slice);
  }

  /** One slice a turn, so that each reply is written before the next request's work begins. */
  private enqueue(slice: () => void): void {
    if (this.inlineSlices.push(slice) === 1) setImmediate(this.runSlice);
  }

  private readonly runSlice = (): void => {
    this.inlineSlices[0]?.();
    this.inlineSlices.shift();
    if (this.inlineSlices.length > 0) setImmediate(this.runSlice);
  };
}
