// Plays a replay trace: each record is one call, sent at a time given by the clock or by earlier records.
import type { RecordPlan, ReplayPlan, StepPlan } from "../config/compile/plan.js";
import type { Channel } from "../drivers/driver.js";
import type { ReplayRecorder } from "../results/replay-recorder.js";
import type { ReplayTally } from "../results/replay-tally.js";
import { decode } from "../schema/binary.js";
import type { RpcReplayTraceLog, RpcSample } from "../schema/generated.js";
import { encodeTraceWithHop, NO_HOPS } from "../schema/trace-context.js";
import { paddedMessage } from "../schema/traffic-message.js";
import type { Call, Calls } from "./calls.js";
import type { Peers } from "./peers.js";
import { hopOf } from "./rpc-sender.js";
import type { Iteration, Runtime, Work } from "./runtime.js";

export interface ReplayContext {
  readonly runtime: Runtime;
  readonly calls: Calls;
  readonly peers: Peers;
  readonly replays: ReplayRecorder;
  /** What RELATIVE_TO_TRAFFIC_START counts from. */
  trafficStartNs(): number;
}

/** A record that this instance plays. */
interface Part {
  readonly position: number;
  readonly record: RecordPlan;
  readonly prerequisites: number;
  readonly followers: Part[];
  pickTarget(): number;
}

function partsOf({ runtime, peers }: ReplayContext, { records, server }: ReplayPlan): Part[] {
  const parts = new Map<number, Part>();
  records.forEach((record, position) => {
    if ((record.sender ?? runtime.self.index) !== runtime.self.index) return;
    // A record that another instance plays cannot be waited for.
    const earlier = record.prerequisites.flatMap((other) => parts.get(other) ?? []);
    const { target } = record;
    const balancer = typeof target === "number" ? undefined : peers.balancerOf(target, server);
    const pickTarget = (): number => balancer?.pick() ?? (target as number);
    const part: Part = { position, record, prerequisites: earlier.length, followers: [], pickTarget };
    for (const other of earlier) other.followers.push(part);
    parts.set(position, part);
  });
  return [...parts.values()];
}

class Playing {
  private readonly context: ReplayContext;
  private readonly channels: readonly Channel[];
  private readonly iteration: Iteration;
  private readonly replay: ReplayPlan;
  private readonly step: StepPlan;
  private readonly parts: readonly Part[];
  private readonly tally: ReplayTally;
  /** Undefined until the first call, and in a playing whose samples are not kept. */
  private log: RpcReplayTraceLog | undefined;
  private readonly startNs: number;
  private readonly metPrerequisites: Map<Part, number> = new Map();
  private hasSent = false;

  constructor(
    context: ReplayContext,
    replay: ReplayPlan,
    step: StepPlan,
    parts: readonly Part[],
    iteration: Iteration,
  ) {
    this.context = context;
    this.replay = replay;
    this.step = step;
    this.parts = parts;
    this.tally = context.replays.tallyOf(replay.name);
    this.channels = context.peers.channelsTo(replay.server);
    this.iteration = iteration;
    this.startNs = context.runtime.now();
  }

  play(): void {
    this.iteration.pending = 1;
    for (const part of this.parts) {
      if (part.prerequisites > 0) continue;
      this.schedule(part, part.record.after === "trace start" ? this.startNs : this.context.trafficStartNs());
    }
    this.settle();
  }

  private newLog(): RpcReplayTraceLog {
    const { runtime } = this.context;
    const { iteration } = this;
    const trace = encodeTraceWithHop(iteration.run.origin.trace ?? NO_HOPS, hopOf(runtime, this.step, iteration));
    return {
      rpc_replay_trace_name: this.replay.name,
      trace_context: decode("TraceContext", trace),
      ...(iteration.warmup && { warmup: true }),
      timestamp_offset_ns: runtime.epochNs + BigInt(this.startNs),
      rpc_samples: {},
    };
  }

  private schedule(part: Part, fromNs: number): void {
    const { runtime } = this.context;
    this.iteration.pending++;
    runtime.sleepUntil(fromNs + part.record.timingNs, () => (runtime.isCancelled ? this.settle() : this.send(part)));
  }

  private send(part: Part): void {
    const { calls, replays } = this.context;
    const { requestSize, responseSize, serverProcessingNs, deadlineNs } = part.record;
    if (!this.hasSent) {
      this.hasSent = true;
      this.tally.playings++;
      this.log = replays.offer(this.parts.length, () => this.newLog());
    }
    const message = paddedMessage({ responseSize, serverProcessingNs }, requestSize);
    const call = calls.open({ completed: (done, nowNs) => this.completed(part, done, nowNs) }, deadlineNs);
    call.target = part.pickTarget();
    calls.send(call, this.channels[call.target] as Channel, message);
    this.release(part, "prior start", call.startNs);
  }

  private completed(part: Part, call: Call, nowNs: number): void {
    this.tally.add(call.latencyNs, this.iteration.warmup, call.failureCause);
    if (this.log !== undefined) this.log.rpc_samples[part.position] = this.sampleOf(call);
    this.release(part, "prior end", nowNs);
    this.settle();
  }

  private sampleOf(call: Call): RpcSample {
    const sample: RpcSample = {
      request_size: BigInt(call.requestSize),
      response_size: BigInt(call.responseSize),
      start_timestamp_ns: BigInt(call.startNs - this.startNs),
      latency_ns: BigInt(call.latencyNs),
      server_instance: call.target,
    };
    if (call.failureCause !== undefined)
      sample.error_index = this.context.runtime.recorder.errorIndex(call.failureText);
    return sample;
  }

  private release(part: Part, moment: RecordPlan["after"], nowNs: number): void {
    for (const follower of part.followers) {
      if (follower.record.after !== moment) continue;
      const met = (this.metPrerequisites.get(follower) ?? 0) + 1;
      this.metPrerequisites.set(follower, met);
      if (met === follower.prerequisites) this.schedule(follower, nowNs);
    }
  }

  private settle(): void {
    if (--this.iteration.pending === 0) this.iteration.end(this.context.runtime.now());
  }
}

export function replayWork(context: ReplayContext, replay: ReplayPlan, step: StepPlan): Work {
  const parts = partsOf(context, replay);
  return (iteration) => new Playing(context, replay, step, parts, iteration).play();
}
