// The calls that an instance has in flight: their objects, which are reused, and their deadlines.
import type { Channel, ClientCall, OutgoingMessage } from "../drivers/driver.js";
import type { CompletedCall, ExternalOutcome } from "../results/result.js";
import { TrafficReader } from "../schema/traffic-reader.js";
import type { Iteration, Runtime } from "./runtime.js";

export const CANCELLED_PREFIX = "Traffic cancelled: ";
/** Overload spreads to an instance's callers, C++ ones too, by a reply that starts so. */
const OVERLOAD_PREFIX: string = `${CANCELLED_PREFIX}RESOURCE_EXHAUSTED:`;
const SWEEPS_PER_DEADLINE = 10;
const LONGEST_SWEEP_MS = 500;

const reply: TrafficReader = new TrafficReader();

export interface CallOwner {
  /** `call` is reused once this returns. */
  completed(call: Call, nowNs: number): void;
}

export class Call implements ClientCall, CompletedCall {
  pair = 0;
  startNs = 0;
  latencyNs = 0;
  latenessNs = -1;
  gapNs = 0;
  latencyWeight = -1;
  requestSize = 0;
  responseSize = 0;
  warmup = false;
  trace: Uint8Array | undefined;
  failureCause: string | undefined;
  failureText = "";
  external: ExternalOutcome | undefined;
  /** For the owner's own use. */
  iteration: Iteration | undefined;
  target = 0;
  /** Undefined while the call is not in flight. */
  owner: CallOwner | undefined;
  deadlineNs = 0;
  private readonly calls: Calls;

  constructor(calls: Calls) {
    this.calls = calls;
  }

  onReply(bytes: Uint8Array, start: number, end: number, size: number): void {
    if (this.owner === undefined) return;
    this.responseSize = size;
    if (!reply.read(bytes, start, end)) this.fail("INTERNAL", "INTERNAL: the reply is no GenericRequestResponse");
    else if (reply.errorMessage !== "") {
      this.fail(reply.errorMessage.startsWith(CANCELLED_PREFIX) ? "CANCELLED" : "SERVER_ERROR", reply.errorMessage);
    }
    this.calls.complete(this, true);
  }

  onFailure(cause: string, detail: string): void {
    if (this.owner === undefined) return;
    this.fail(cause, `${cause}: ${detail}`);
    this.calls.complete(this, true);
  }

  fail(cause: string, text: string): void {
    this.failureCause = cause;
    this.failureText = text;
  }
}

/** Gives a call its lateness in an open loop, or its weight in a closed one. `position` is that in the fanout. */
export function placeInLoop(call: Call, iteration: Iteration, position: number): void {
  if (iteration.scheduledNs >= 0) {
    call.latenessNs = call.startNs - iteration.scheduledNs;
    call.gapNs = iteration.gapNs;
    call.latencyWeight = -1;
  } else {
    const { origin } = iteration.run;
    call.latenessNs = origin.latenessNs;
    call.gapNs = origin.gapNs;
    iteration.previousSendsNs ??= [];
    const previousNs = iteration.previousSendsNs[position];
    call.latencyWeight = previousNs === undefined ? -1 : call.startNs - previousNs;
    iteration.previousSendsNs[position] = call.startNs;
  }
}

export class Calls {
  private readonly runtime: Runtime;
  private all: Call[] = [];
  private readonly idle: Call[] = [];
  private inFlight = 0;
  private shortestDeadlineNs: number = Number.POSITIVE_INFINITY;
  private sweeper: NodeJS.Timeout | undefined;
  private abandonAtNs: number = Number.POSITIVE_INFINITY;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
  }

  /** A call that starts now. Fill it in, then `send` it. */
  open(owner: CallOwner, deadlineNs: number): Call {
    if (deadlineNs < this.shortestDeadlineNs || this.sweeper === undefined) this.startSweeping(deadlineNs);
    let call = this.idle.pop();
    if (call === undefined) {
      call = new Call(this);
      this.all.push(call);
    }
    call.owner = owner;
    call.deadlineNs = deadlineNs;
    call.failureCause = undefined;
    call.responseSize = 0;
    call.startNs = this.runtime.now();
    return call;
  }

  send(call: Call, channel: Channel, message: OutgoingMessage): void {
    call.requestSize = message.head.length + message.fill;
    channel.send(message, call);
    this.sent();
  }

  /** Counts a call that is in flight. */
  sent(): void {
    if (++this.inFlight > this.runtime.plan.maxPendingRpcs) {
      this.runtime.cancel("RESOURCE_EXHAUSTED: Too many RPCs pending", 0);
    }
  }

  /** A call that the driver has not finished with is not reusable: its reply may yet come. */
  complete(call: Call, isReusable: boolean): void {
    const nowNs = this.runtime.now();
    const owner = call.owner as CallOwner;
    call.owner = undefined;
    call.latencyNs = nowNs - call.startNs;
    this.inFlight--;
    if (call.failureCause === undefined) {
      if (call.latencyNs > call.deadlineNs) {
        call.fail("DEADLINE_EXCEEDED", `DEADLINE_EXCEEDED: no reply within ${call.deadlineNs / 1e6} ms`);
      }
    } else if (call.failureText.startsWith(OVERLOAD_PREFIX)) {
      this.runtime.cancel(`UNKNOWN: Peer reported ${call.failureText}`, 0);
    }
    owner.completed(call, nowNs);
    if (isReusable) this.idle.push(call);
  }

  /** Fails the calls that are still in flight at `atNs`, whatever their deadlines. */
  abandonAt(atNs: number): void {
    this.abandonAtNs = Math.min(atNs, this.abandonAtNs);
    this.sweep();
  }

  close(): void {
    clearInterval(this.sweeper);
  }

  /** Deadlines are found by looking at all calls now and then, which costs a call that meets its deadline nothing. */
  private startSweeping(deadlineNs: number): void {
    this.shortestDeadlineNs = deadlineNs;
    clearInterval(this.sweeper);
    this.sweeper = setInterval(() => this.sweep(), Math.min(deadlineNs / 1e6 / SWEEPS_PER_DEADLINE, LONGEST_SWEEP_MS));
  }

  private sweep(): void {
    if (this.inFlight === 0) return;
    const nowNs = this.runtime.now();
    const isAbandoned = nowNs >= this.abandonAtNs;
    const isOverdue = (call: Call): boolean =>
      call.owner !== undefined && (isAbandoned || nowNs - call.startNs > call.deadlineNs);
    const overdue = this.all.filter(isOverdue);
    if (overdue.length > 0) this.all = this.all.filter((call) => !isOverdue(call));
    // The stream is left to finish by itself, since a burst of resets makes some servers drop the connection.
    for (const call of overdue) {
      if (isAbandoned) call.fail("CANCELLED", "CANCELLED: still unanswered when the traffic was stopped");
      this.complete(call, false);
    }
  }
}
