// Gives `server_type` its meaning for a driver whose transport calls one function for each request.
import type { RequestHandler } from "./driver.js";
import type { GrpcSettings } from "./grpc-settings.js";
import { PayloadSkipper } from "./payload-skipper.js";

/** Requests that are still waiting once `isClosed` are dropped. */
export function dispatching(
  serverType: GrpcSettings["serverType"],
  handler: RequestHandler,
  isClosed: () => boolean,
): RequestHandler {
  if (serverType === "inline") return handler;
  const skipper = new PayloadSkipper();
  let queue: (() => void)[] = [];

  function drain(): void {
    const tasks = queue;
    queue = [];
    for (const task of tasks) task();
  }

  return (call, bytes, start, end, size) => {
    // The transport reuses its bytes, so all but the payload is copied.
    skipper.reset();
    skipper.write(bytes, start, end);
    const kept = Buffer.from(skipper.bytes.subarray(0, skipper.length));
    const task = (): void => {
      if (!isClosed()) handler(call, kept, 0, kept.length, size);
    };
    if (serverType === "handoff") setImmediate(task);
    else if (queue.push(task) === 1) setImmediate(drain);
  };
}
