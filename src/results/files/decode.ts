// Takes the samples out of encoded results as views of the same bytes, and leaves the rest to protobufjs.
import { decode } from "../../schema/binary.js";
import type { GetTrafficResultResponse, Messages, ServiceLogs } from "../../schema/generated.js";
import { checkWire } from "../../schema/reading/wire-check.js";
import { setEntry, shapeOf } from "../../schema/shape.js";
import type { Block, Result } from "../result.js";
import { ChunkReader, LENGTH_DELIMITED } from "./chunk-reader.js";
import { BLOCK_BYTES } from "./peer-logs.js";

const tagOf = (number: number): number => (number << 3) | LENGTH_DELIMITED;

/** Decodes a TestSequenceResults, given whole or in chunks. The blocks share memory with `bytes`. */
export function decodeResults(bytes: Uint8Array | readonly Uint8Array[]): Result[] {
  const reader = new ChunkReader(bytes instanceof Uint8Array ? [bytes] : bytes);
  const results: Result[] = [];
  const others = extract(reader, reader.length, 1, (end) => results.push(withoutSamples(reader, end, "TestResult", 3)));
  if (others.length > 0 && results.length === 0) reader.fail("there is no test_results field");
  return results;
}

/** Decodes a GetTrafficResultResponse. The blocks share memory with `bytes`. */
export function decodeTrafficResult(bytes: Uint8Array): { rest: GetTrafficResultResponse; blocks: Block[] } {
  const { message, blocks } = withoutSamples(new ChunkReader([bytes]), bytes.length, "GetTrafficResultResponse", 1);
  return { rest: message, blocks };
}

/** Has `visit` read each occurrence of one message field, and returns the encoding of the other fields. */
function extract(reader: ChunkReader, end: number, number: number, visit: (end: number) => void): Uint8Array {
  const others: Uint8Array[] = [];
  let othersStart = reader.position;
  while (reader.position < end) {
    const start = reader.position;
    const tag = reader.varint(end);
    if (tag !== tagOf(number)) {
      reader.skip(tag, end);
      continue;
    }
    if (start > othersStart) others.push(reader.slice(othersStart, start));
    othersStart = reader.delimited(end);
    visit(othersStart);
    reader.position = othersStart;
  }
  if (end > othersStart) others.push(reader.slice(othersStart, end));
  return Buffer.concat(others);
}

function decodeChecked<Name extends keyof Messages>(
  reader: ChunkReader,
  name: Name,
  bytes: Uint8Array,
): Messages[Name] {
  try {
    if (checkWire(shapeOf(name), bytes) !== undefined) return decode(name, bytes);
  } catch {
    // The same complaint fits what only the decoder notices.
  }
  return reader.fail(`the fields of a ${name} do not fit the schema`);
}

function withoutSamples<Name extends "TestResult" | "GetTrafficResultResponse">(
  reader: ChunkReader,
  end: number,
  name: Name,
  logsNumber: number,
): { message: Messages[Name]; blocks: Block[] } {
  let logs: ServiceLogs | undefined;
  const blocksBySender = new Map<string, Block[]>();
  const others = extract(reader, end, logsNumber, (logsEnd) => {
    logs ??= { instance_logs: {} };
    for (const [key, ranges] of mapEntries(reader, [[reader.position, logsEnd]], "string").entries) {
      const sender = key as string;
      const peers = mapEntries(reader, ranges, "string");
      setEntry(logs.instance_logs, sender, decodeChecked(reader, "ServicePerformanceLog", peers.others));
      blocksBySender.set(sender, peerBlocks(reader, sender, peers.entries));
    }
  });
  const message = decodeChecked(reader, name, others);
  if (logs !== undefined) message.service_logs = logs;
  return { message, blocks: [...blocksBySender.values()].flat() };
}

/** Where a message lies. One that occurs several times is the sum of its occurrences. */
type Ranges = (readonly [number, number])[];
type Entries = Map<string | number, Ranges>;

/** Finds the values of a map that is field 1 of its message. Of two entries with one key, the later counts. */
function mapEntries(
  reader: ChunkReader,
  ranges: Ranges,
  keyType: "string" | "int32",
): { entries: Entries; others: Uint8Array } {
  const entries: Entries = new Map();
  function readEntry(end: number): void {
    let key: string | number = keyType === "string" ? "" : 0;
    const value: Ranges = [];
    while (reader.position < end) {
      const tag = reader.varint(end);
      const start = reader.position;
      if (tag === tagOf(2) || (tag === tagOf(1) && keyType === "string")) {
        const stop = reader.delimited(end);
        if (tag === tagOf(2)) value.push([reader.position, stop]);
        else key = Buffer.from(reader.slice(reader.position, stop)).toString();
        reader.position = stop;
        continue;
      }
      reader.skip(tag, end);
      if (tag === 1 << 3 && keyType === "int32") key = int32Of(reader.slice(start, reader.position));
      else if (tag < 3 << 3) reader.fail("a map entry does not fit the schema");
    }
    entries.set(key, value);
  }
  const others = ranges.map(([start, end]) => {
    reader.position = start;
    return extract(reader, end, 1, readEntry);
  });
  return { entries, others: Buffer.concat(others) };
}

function int32Of(varint: Uint8Array): number {
  return varint.subarray(0, 5).reduce((value, byte, index) => value | ((byte & 127) << (7 * index)), 0);
}

function peerBlocks(reader: ChunkReader, sender: string, peers: Entries): Block[] {
  const blocks: Block[] = [];
  for (const [target, ranges] of peers) {
    for (const [rpc, log] of mapEntries(reader, ranges, "int32").entries) {
      const pieces = log.flatMap(([start, end]) => splitLog(reader, start, end));
      // A log with no samples still gives its RPC a row in the summary.
      for (const samples of pieces.length > 0 ? pieces : [new Uint8Array()]) {
        blocks.push({ sender, target: target as string, rpc_index: rpc as number, samples });
      }
    }
  }
  return blocks;
}

/** Cuts between samples. A sample that lies across two chunks is a block alone, so that nothing else is copied. */
function splitLog(reader: ChunkReader, start: number, end: number): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  for (let from = start; from < end; ) {
    const limit = Math.min(from + BLOCK_BYTES, reader.chunkEnd(from), end);
    let cut = from;
    reader.position = from;
    while (cut < limit) {
      reader.skip(reader.varint(end), end);
      if (reader.position > limit && cut > from) break;
      cut = reader.position;
    }
    pieces.push(reader.slice(from, cut));
    from = cut;
  }
  return pieces;
}
