import type { Distribution, Range } from "../config/compile/distribution.js";
import type { RpcPlan, StepPlan } from "../config/compile/plan.js";
import { nameOf } from "../config/compile/reach.js";
import type { Channel, OutgoingMessage } from "../drivers/driver.js";
import { encodeTraceWithHop, NO_HOPS } from "../schema/trace-context.js";
import { paddedMessage } from "../schema/traffic-message.js";
import { type Call, type CallOwner, type Calls, placeInLoop } from "./calls.js";
import { Fanout } from "./fanout.js";
import type { Balancer, Peers } from "./peers.js";
import { drawFrom, drawPoint, type Random } from "./random.js";
import type { Iteration, Runtime } from "./runtime.js";

/** The values that a step's iteration adds to a trace, but for the position in the fanout. */
export function hopOf({ self }: Runtime, step: StepPlan, iteration: Iteration): number[] {
  return [
    self.service.firstId + self.index,
    step.list.index,
    iteration.run.invocation,
    step.position,
    iteration.number,
  ];
}

/** One instance's calls of one RPC, for all the actions that send it. */
export class RpcSender implements CallOwner {
  private readonly runtime: Runtime;
  private readonly rpc: RpcPlan;
  private readonly calls: Calls;
  private readonly channels: readonly Channel[];
  private readonly fanout: Fanout;
  private readonly balancer: Balancer | undefined;
  private readonly random: Random;
  /** By target: the recorder's number for the pair. */
  private readonly pairs: number[] = [];
  /** The iterations that have had targets. Round robin and tracing count these. */
  private counter = 0;
  /** The latest untraced request, which the next one usually equals. */
  private latest:
    | { size: number; responseSize: number | undefined; warmup: boolean; message: OutgoingMessage }
    | undefined;

  constructor(runtime: Runtime, rpc: RpcPlan, calls: Calls, peers: Peers) {
    this.runtime = runtime;
    this.rpc = rpc;
    this.calls = calls;
    this.channels = peers.channelsTo(rpc.server);
    this.fanout = new Fanout(rpc.filter, runtime.self, rpc.server, runtime.randomFor(`fanout ${rpc.index}`));
    this.balancer = rpc.channel === undefined ? undefined : peers.balancerOf(rpc.channel, rpc.server);
    this.random = runtime.randomFor(`request ${rpc.index}`);
  }

  send(step: StepPlan, sizes: Distribution, iteration: Iteration): void {
    const { rpc, random, balancer } = this;
    const count = balancer === undefined ? this.fanout.choose(this.counter) : 1;
    if (count === 0) {
      iteration.end(this.runtime.now());
      return;
    }
    const isTracedHere = rpc.tracingInterval > 0 && this.counter % rpc.tracingInterval === 0;
    this.counter++;
    const inherited = iteration.run.origin.trace;
    const hop = isTracedHere || inherited !== undefined ? hopOf(this.runtime, step, iteration) : undefined;

    const point = drawPoint(sizes, random);
    const size = drawFrom(point[0] as Range, random);
    let responseSize: number | undefined;
    if (rpc.dictatesResponseSize) responseSize = point[1] === undefined ? size : drawFrom(point[1], random);

    const { warmup } = iteration;
    iteration.pending = count;
    for (let position = 0; position < count; position++) {
      const target = balancer === undefined ? (this.fanout.targets[position] as number) : balancer.pick();
      let trace: Uint8Array | undefined;
      let message: OutgoingMessage;
      if (hop === undefined) {
        message = this.untraced(size, responseSize, warmup);
      } else {
        hop[5] = position;
        trace = encodeTraceWithHop(inherited ?? NO_HOPS, hop);
        message = paddedMessage({ rpcIndex: rpc.index, trace, warmup, responseSize }, size);
      }
      const call = this.open(iteration, target, position);
      call.trace = trace;
      this.calls.send(call, this.channels[target] as Channel, message);
    }
  }

  completed(call: Call, nowNs: number): void {
    const iteration = call.iteration as Iteration;
    this.runtime.recorder.record(call, iteration.run.reservoir);
    if (call.failureCause !== undefined) {
      iteration.run.origin.visit?.callFailed();
      if (call.failureCause === "UNAVAILABLE") this.balancer?.unavailable(call.target);
    }
    if (--iteration.pending === 0) iteration.end(nowNs);
  }

  private untraced(size: number, responseSize: number | undefined, warmup: boolean): OutgoingMessage {
    let { latest } = this;
    if (latest?.size !== size || latest.responseSize !== responseSize || latest.warmup !== warmup) {
      const message = paddedMessage({ rpcIndex: this.rpc.index, trace: undefined, warmup, responseSize }, size);
      latest = this.latest = { size, responseSize, warmup, message };
    }
    return latest.message;
  }

  private open(iteration: Iteration, target: number, position: number): Call {
    const { rpc } = this;
    this.pairs[target] ??= this.runtime.recorder.pair(rpc.index, nameOf({ service: rpc.server, index: target }));
    const call = this.calls.open(this, rpc.deadlineNs);
    call.pair = this.pairs[target];
    call.target = target;
    call.iteration = iteration;
    call.warmup = iteration.warmup;
    placeInLoop(call, iteration, position);
    return call;
  }
}
