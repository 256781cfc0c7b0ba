import fc from "fast-check";
import { expect, test } from "vitest";
import { FrameReader } from "../../../src/drivers/grpc/frame-reader.js";
import {
  CONTINUATION,
  DATA,
  END_HEADERS,
  frame,
  HAS_PRIORITY,
  HEADERS,
  join,
  PADDED,
  PING,
  PREFACE,
  PRIORITY,
  settings,
} from "./raw-peer.js";
import { pieces } from "./support.js";

const body = fc.uint8Array({ maxLength: 40 });
const id = fc.integer({ min: 1, max: 2 ** 31 - 1 });
const padding = fc.option(fc.nat(255), { freq: 2 });
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const pad = (count, ...parts) => (count === null ? join(...parts) : join([count], ...parts, Buffer.alloc(count)));

const data = fc.tuple(id, body, padding, fc.boolean()).map(([stream, bytes, count, end]) => ({
  wire: frame(DATA, Number(end) | (count === null ? 0 : PADDED), stream, pad(count, bytes)),
  events: [["data", stream, hex(bytes), pad(count, bytes).length, end]],
}));
const headers = fc
  .tuple(id, body, fc.array(body), padding, fc.boolean(), fc.boolean())
  .map(([stream, first, rest, count, end, priority]) => {
    const flags =
      Number(end) | (count === null ? 0 : PADDED) | (priority ? HAS_PRIORITY : 0) | (rest.length ? 0 : END_HEADERS);
    return {
      wire: join(
        frame(HEADERS, flags, stream, pad(count, Buffer.alloc(priority ? 5 : 0), first)),
        ...rest.map((part, index) => frame(CONTINUATION, index === rest.length - 1 ? END_HEADERS : 0, stream, part)),
      ),
      events: [["headers", stream, hex(join(first, ...rest)), end]],
    };
  });
const ping = fc.uint8Array({ minLength: 8, maxLength: 8 }).map((bytes) => ({
  // The reserved bit is set, and must be ignored.
  wire: frame(PING, 0, 2 ** 31, bytes),
  events: [["control", PING, 0, hex(bytes)]],
}));
const ignored = fc.tuple(fc.integer({ min: 10, max: 255 }), id, body).map(([type, stream, bytes]) => ({
  wire: join(frame(type, 0xff, stream, bytes), frame(PRIORITY, 0, stream, Buffer.alloc(5))),
  events: [],
}));

test("frames come out as they went in, however reads split them", () => {
  const lengths = fc.array(fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 900 })), {
    minLength: 1,
  });
  const property = fc.property(fc.array(fc.oneof(data, headers, ping, ignored)), lengths, (items, cuts) => {
    const events = [];
    let content = "";
    const sink = {
      onData(_, bytes, start, end) {
        content += hex(bytes.subarray(start, end));
      },
      onDataEnd(stream, length, end) {
        events.push(["data", stream, content, length, end]);
        content = "";
      },
      onHeaderBlock: (stream, last, bytes, start, end) =>
        events.push(["headers", stream, hex(bytes.subarray(start, end)), last]),
      onControl: (type, _, stream, bytes, start, end) =>
        events.push(["control", type, stream, hex(bytes.subarray(start, end))]),
    };
    const reader = new FrameReader(sink, true);
    const shared = Buffer.alloc(1000);
    for (const piece of pieces(join(PREFACE, settings(), ...items.map(({ wire }) => wire)), cuts)) {
      reader.read(shared, piece.copy(shared.fill(0xee)));
    }
    expect(events).toEqual([["control", 4, 0, ""], ...items.flatMap((item) => item.events)]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
