// One sequence runs at a time. This decides whose turn it is.
import { status } from "@grpc/grpc-js";
import { StatusError } from "../control/methods.js";
import { aborted } from "../control/waiting.js";

const PREEMPTED = "Cancelled by new test sequence.";
const MAX_WAITING = 1000;

interface Turn {
  readonly stop: AbortController;
  readonly hasPreempted: boolean;
  begin(): void;
}

export class Turns {
  /** The first is running. */
  private readonly line: Turn[] = [];

  get isBusy(): boolean {
    return this.line.length > 0;
  }

  get waiting(): number {
    return Math.max(0, this.line.length - 1);
  }

  /** Aborting `stop` gives up the place in line, or asks `work` to stop. Pre-emption aborts it too. */
  async take<Value>(preempts: boolean, stop: AbortController, work: () => Promise<Value>): Promise<Value> {
    const { line } = this;
    if (!preempts && this.waiting >= MAX_WAITING) {
      throw new StatusError(
        status.RESOURCE_EXHAUSTED,
        `${MAX_WAITING} sequences are waiting already. Try again later.`,
      );
    }
    let begin = (): void => {};
    const begun = new Promise<void>((resolve) => {
      begin = resolve;
    });
    const turn: Turn = { stop, hasPreempted: preempts, begin };
    if (preempts) {
      const displaced = line.filter((other, at) => at === 0 || other.hasPreempted);
      for (const other of displaced) other.stop.abort(new StatusError(status.CANCELLED, PREEMPTED));
    }
    line.splice(preempts ? 1 : line.length, 0, turn);
    line[0]?.begin();
    try {
      await Promise.race([begun, aborted(stop.signal)]);
      stop.signal.throwIfAborted();
      return await work();
    } finally {
      line.splice(line.indexOf(turn), 1);
      line[0]?.begin();
    }
  }

  stopAll(reason: Error): void {
    for (const { stop } of this.line) stop.abort(reason);
  }
}
