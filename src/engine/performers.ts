// Joins each kind of work to the loop that repeats it.
import type { RpcPlan, StepPlan } from "../config/compile/plan.js";
import { type Activities, isCpuActivity } from "./activities/activities.js";
import { ClosedLoop } from "./closed-loop.js";
import { ListRun } from "./list-run.js";
import { OpenLoop } from "./open-loop.js";
import { ticksOf } from "./pacing.js";
import { type ReplayContext, replayWork } from "./replay.js";
import { RpcSender } from "./rpc-sender.js";
import type { Performer, Runtime, Work } from "./runtime.js";

export interface PerformerContext extends ReplayContext {
  readonly activities: Activities;
}

function looping(runtime: Runtime, step: StepPlan, work: Work): Performer["perform"] {
  const { open } = step.loop;
  if (open === undefined) {
    // An activity's units run one at a time.
    const loop = step.work.kind === "activity" ? { ...step.loop, lanes: 1 } : step.loop;
    return (run, startNs, finished) => new ClosedLoop(runtime, loop, work, run, startNs, finished).start();
  }
  const random = runtime.randomFor(`arrivals ${step.id}`);
  const spread = (step.work.kind === "rpc" ? step.work.rpc.server : runtime.plan.services[0])?.count ?? 1;
  return (run, startNs, finished) => {
    const ticks = ticksOf(
      open,
      { epochNs: runtime.epochNs + BigInt(startNs), index: runtime.self.index, spread },
      random,
    );
    new OpenLoop(runtime, step, work, ticks, run, startNs, finished).start();
  };
}

/** By step id. */
export function performersOf(context: PerformerContext, steps: readonly StepPlan[]): Performer[] {
  const { runtime, activities } = context;
  const senders = new Map<RpcPlan, RpcSender>();

  function performOf(step: StepPlan): Performer["perform"] {
    const { work } = step;
    switch (work.kind) {
      case "none":
        return (_run, startNs, finished) => finished(startNs);
      case "rpc": {
        const sender = senders.get(work.rpc) ?? new RpcSender(runtime, work.rpc, context.calls, context.peers);
        senders.set(work.rpc, sender);
        return looping(runtime, step, (iteration) => sender.send(step, work.requestSize, iteration));
      }
      case "list":
        return looping(runtime, step, (iteration) => {
          const { run, warmup, scheduledNs, gapNs } = iteration;
          const nowNs = runtime.now();
          const timing = scheduledNs < 0 ? run.origin : { latenessNs: nowNs - scheduledNs, gapNs };
          const origin = { trace: run.origin.trace, warmup, latenessNs: timing.latenessNs, gapNs: timing.gapNs };
          new ListRun(runtime, work.list, origin, iteration).start(nowNs);
        });
      case "replay":
        return looping(runtime, step, replayWork(context, work.replay, step));
      case "activity": {
        const { name, activity } = work;
        if (isCpuActivity(activity)) {
          return (_run, _startNs, finished) =>
            activities.perform(step.list, name, activity, step.loop, () => finished(runtime.now()));
        }
        return looping(runtime, step, (iteration) =>
          runtime.sleepUntil(runtime.now() + activity.durationNs, () => iteration.end(runtime.now())),
        );
      }
    }
  }

  const performers: Performer[] = [];
  for (const step of steps)
    performers[step.id] = { random: runtime.randomFor(`delay ${step.id}`), perform: performOf(step) };
  return performers;
}
