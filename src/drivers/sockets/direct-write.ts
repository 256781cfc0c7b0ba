// A write through a socket's stream makes several objects and schedules a callback. One on its descriptor does neither.
import { writeSync } from "node:fs";
import type { Writable } from "node:stream";

interface PlainSocket extends Writable {
  readonly encrypted?: boolean;
  readonly connecting?: boolean;
  readonly _handle?: { readonly fd?: number } | null;
}

/** -1 while it is connecting, under TLS, and where sockets have no descriptors, as on Windows. */
export function descriptorOf({ encrypted, connecting, _handle }: PlainSocket): number {
  return encrypted || connecting ? -1 : (_handle?.fd ?? -1);
}

/**
 * Returns how many bytes the kernel took. The socket must be open, with nothing waiting in its stream. The rest goes
 * through the stream, which waits for room, or reports the error.
 */
export function writeDirectly(descriptor: number, bytes: Uint8Array, start: number, end: number): number {
  try {
    return writeSync(descriptor, bytes, start, end - start, null);
  } catch {
    return 0;
  }
}
