// TraceContext on the hot path, where a traced call must cost little more than a plain one.
import { WireCursor } from "./traffic-reader.js";
import { varintLength, writeVarint } from "./varint.js";

/** The six lists of a TraceContext, in the order of TRACE_FIELDS. */
export type Trace = readonly (readonly number[])[];

/** engine_ids, actionlist_indices, actionlist_invocations, action_indices, action_iterations and fanout_index. */
const TRACE_FIELDS: readonly number[] = [1, 3, 4, 5, 6, 7];
const MOST_BYTES_PER_NUMBER = 10;

export const NO_HOPS: Trace = TRACE_FIELDS.map(() => []);

class TraceReader extends WireCursor {
  read(bytes: Uint8Array, start: number, end: number): Trace {
    const trace: number[][] = [[], [], [], [], [], []];
    for (this.reset(bytes, start, end); this.at < end; ) {
      const tag = this.varint();
      const values = trace[TRACE_FIELDS.indexOf(tag >>> 3)];
      if (values === undefined || ((tag & 7) !== 0 && (tag & 7) !== 2)) {
        this.skip(tag);
        continue;
      }
      // A sender may write a list packed, or a value at a time.
      const listEnd = (tag & 7) === 2 ? this.delimited() : this.at + 1;
      while (this.at < listEnd && this.valid) values.push(Math.max(0, this.varint()));
    }
    return trace;
  }
}

const reader: TraceReader = new TraceReader();

export function decodeTrace(bytes: Uint8Array, start: number, end: number): Trace {
  return reader.read(bytes, start, end);
}

/** Encodes `trace` with one more value in each list. A hop with fewer than six values leaves the last lists as they are. */
export function encodeTraceWithHop(trace: Trace, hop: readonly number[]): Uint8Array {
  let numbers = 0;
  for (const values of trace) numbers += values.length + 2;
  const bytes = Buffer.allocUnsafe(numbers * MOST_BYTES_PER_NUMBER);
  let at = 0;
  for (let list = 0; list < TRACE_FIELDS.length; list++) {
    const values = trace[list] as readonly number[];
    const added = hop[list];
    let length = added === undefined ? 0 : varintLength(added);
    for (const value of values) length += varintLength(value);
    if (length === 0) continue;
    bytes[at] = ((TRACE_FIELDS[list] as number) << 3) | 2;
    at = writeVarint(bytes, at + 1, length);
    for (const value of values) at = writeVarint(bytes, at, value);
    if (added !== undefined) at = writeVarint(bytes, at, added);
  }
  return new Uint8Array(bytes.buffer, bytes.byteOffset, at);
}
