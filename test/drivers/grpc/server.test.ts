import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import {
  block,
  CONTINUATION,
  DATA,
  END,
  END_HEADERS,
  frame,
  GOAWAY,
  HAS_PRIORITY,
  HEADERS,
  join,
  opening,
  PADDED,
  PING,
  PREFACE,
  PRIORITY,
  PUSH,
  REQUEST,
  RST,
  rawClient,
  request,
  SETTINGS,
  settings,
  u32,
  WINDOW,
} from "./raw-peer.js";
import { noise, prefixed, startClient, startServer, text, until, whole } from "./support.js";

const status = (code) => `grpc-status${String.fromCharCode(`${code}`.length)}${code}`;
const zeros = (count) => Buffer.alloc(count);
const repeat = (count, make) => Buffer.concat(Array.from({ length: count }, (_, index) => make(index)));

test("a request with padding, priority, CONTINUATION and unknown frames, sent a byte at a time", async () => {
  const peer = rawClient(await startServer(), []);
  const [fields, body] = [block(REQUEST), prefixed("hello")];
  const wire = join(
    PREFACE,
    settings({ 99: 1 }),
    frame(PRIORITY, 0, 9, zeros(5)),
    frame(77, 0, 0, "new"),
    frame(HEADERS, PADDED | HAS_PRIORITY, 1, [2], zeros(5), fields.subarray(0, 7), zeros(2)),
    frame(CONTINUATION, END_HEADERS, 1, fields.subarray(7)),
    frame(DATA, PADDED, 1, [3], body.subarray(0, 2), zeros(3)),
    frame(DATA, 0, 1, body.subarray(2)),
    frame(DATA, END, 1),
  );
  for (const byte of wire)
    await new Promise((resolve) => peer.socket.write(Buffer.of(byte), () => setImmediate(resolve)));
  expect(await peer.ending(1)).toContain(status(0));
  expect(peer.data(1)).toEqual(body);
  expect(peer.all(SETTINGS).map(({ flags }) => flags)).toEqual([0, 1]);
});

test("a reply keeps within the stream's window, even when SETTINGS makes that negative", async () => {
  const peer = rawClient(await startServer(), join(PREFACE, settings({ 4: 2 })));
  const sentAfter = async (...frames) => {
    peer.send(...frames);
    await peer.settled();
    return peer.data(1).length;
  };
  expect(await sentAfter(request(1, noise(300)))).toBe(2);
  expect(await sentAfter(frame(WINDOW, 0, 1, u32(1)))).toBe(3);
  expect(await sentAfter(settings({ 4: 0 }), frame(WINDOW, 0, 1, u32(2)))).toBe(3);
  expect(await sentAfter(settings({ 4: 100 }))).toBe(103);
  expect(await sentAfter(frame(WINDOW, 0, 1, u32(1000)))).toBe(305);
  expect(peer.data(1)).toEqual(prefixed(noise(300)));
  expect(await peer.ending(1)).toContain(status(0));
});

test("replies keep within the connection's window and the frame size, and a reset one stops", async () => {
  const port = await startServer((call) => call.reply({ head: Buffer.of(1), fill: 99_999 }));
  const peer = rawClient(port, join(PREFACE, settings({ 4: 1 << 20 }), request(1, ""), request(3, "")));
  await peer.settled();
  expect(peer.data().length).toBe(65_535);
  peer.send(frame(RST, 0, 1, u32(8)), frame(WINDOW, 0, 0, u32(1 << 20)));
  await peer.ending(3);
  expect(peer.data(1).length).toBe(65_535);
  expect(peer.data(3).equals(prefixed(join([1], "D".repeat(99_999))))).toBe(true);
  expect(Math.max(...peer.all(DATA).map(({ body }) => body.length))).toBe(16_384);
});

test("streams over the limit are refused, and a reply to a reset stream goes nowhere", async () => {
  const calls = [];
  const peer = rawClient(await startServer((call) => calls.push(call), { maxStreams: 1 }));
  peer.send(request(1, "a"), request(3, "b"), frame(RST, 0, 1, u32(8)), request(5, "c"));
  await peer.settled();
  expect(peer.all(RST).map(({ id, body }) => [id, body.readUInt32BE()])).toEqual([[3, 7]]);
  for (const call of [...calls, ...calls]) call.reply(whole("late"));
  await peer.settled();
  expect(peer.all(DATA).map(({ id }) => id)).toEqual([5]);
});

const gzipped = { ...REQUEST, "grpc-encoding": "gzip" };
test.each([
  ["an unknown method", { ...REQUEST, ":path": "/no/Such" }, prefixed("a"), status(12)],
  ["GET", { ...REQUEST, ":method": "GET" }, "", "405"],
  ["another content type", { ...REQUEST, "content-type": "application/grpc-web" }, "", "415"],
  ["an unknown encoding", { ...REQUEST, "grpc-encoding": "snappy" }, prefixed("a", 1), status(12)],
  ["no message", REQUEST, "", "no message"],
  ["half a message", REQUEST, prefixed("abc").subarray(0, 6), "middle of a message"],
  ["two messages", REQUEST, join(prefixed(""), prefixed("")), "more than one"],
  ["a bad flag", REQUEST, prefixed("a", 2), "unknown flag"],
  ["compression with no encoding", REQUEST, prefixed("a", 1), status(13)],
  ["bad gzip", gzipped, prefixed("abcdef", 1), "not valid gzip"],
  ["a message that claims 4 GiB", REQUEST, [0, 255, 255, 255, 255], status(8)],
  ["a message that expands too far", gzipped, prefixed(gzipSync(zeros(1001)), 1), status(8)],
])("%s fails that call alone", async (_, fields, body, expected) => {
  const peer = rawClient(await startServer(undefined, { maxReceiveBytes: 1000 }));
  peer.send(opening(1, fields), frame(DATA, END, 1, body), request(3, zeros(1000)));
  expect(await peer.ending(1)).toContain(expected);
  expect(await peer.ending(3)).toContain(status(0));
});

test.each([
  ["a capital in a name", opening(1, { ...REQUEST, Name: "x" }), 1],
  ["no path", opening(1, { ":method": "POST", ":scheme": "http" }), 1],
  ["a late pseudo-header", opening(1, { ...REQUEST, ":authority": "x" }), 1],
  ["trailers that do not end it", join(opening(1), opening(1, {})), 1],
  ["data after its end", join(request(1, "a"), frame(DATA, 0, 1, "x")), 5],
  ["a window update of nothing", join(opening(1), frame(WINDOW, 0, 1, u32(0))), 1],
  ["a window overflow", join(opening(1), frame(WINDOW, 0, 1, u32(2 ** 31 - 1))), 3],
])("a stream with %s is reset", async (_, wire, code) => {
  const peer = rawClient(await startServer(() => {}));
  peer.send(wire);
  await peer.settled();
  expect(peer.all(RST, 1).map(({ body }) => body.readUInt32BE())).toEqual([code]);
});

test.each([
  ["DATA on stream 0", frame(DATA, 0, 0), 1],
  ["DATA on an idle stream", frame(DATA, 0, 5, "x"), 1],
  ["an even stream id", opening(2), 1],
  ["too much padding", join(opening(1), frame(DATA, PADDED, 1, [1])), 1],
  ["too much header padding", frame(HEADERS, PADDED | END_HEADERS, 1, [9, 0]), 1],
  ["a lone CONTINUATION", frame(CONTINUATION, END_HEADERS, 1), 1],
  ["a frame inside a header block", join(frame(HEADERS, 0, 1), frame(PING, 0, 0, zeros(8))), 1],
  ["PUSH_PROMISE", frame(PUSH, END_HEADERS, 1, u32(2)), 1],
  ["SETTINGS on a stream", frame(SETTINGS, 0, 1), 1],
  ["a tiny frame size", settings({ 5: 100 }), 1],
  ["a huge initial window", settings({ 4: 2 ** 31 }), 3],
  ["a window overflow", frame(WINDOW, 0, 0, u32(2 ** 31 - 1)), 3],
  ["a short PING", frame(PING, 0, 0, "x"), 6],
  ["a frame over the size", Buffer.of(255, 255, 255, DATA, 0, 0, 0, 0, 1), 6],
  ["bad HPACK", frame(HEADERS, END_HEADERS, 1, [0x80]), 9],
  [
    "endless CONTINUATION",
    join(
      frame(HEADERS, 0, 1),
      repeat(200, () => frame(CONTINUATION, 0, 1)),
    ),
    11,
  ],
  ["a huge header block", join(frame(HEADERS, 0, 1, zeros(40_000)), frame(CONTINUATION, 0, 1, zeros(40_000))), 11],
])("%s closes that connection alone", async (_, wire, code) => {
  const port = await startServer();
  const { client, call } = startClient(port);
  await client.connect();
  const peer = rawClient(port);
  peer.send(wire);
  await peer.closed();
  expect(peer.all(GOAWAY).map(({ body }) => body.readUInt32BE(4))).toEqual([code]);
  expect(text(await call("fine"))).toBe("fine");
  expect(client.reconnections).toBe(0);
});

test("HTTP/1 is turned away", async () => {
  const peer = rawClient(await startServer(), "GET / HTTP/1.1\r\n\r\n");
  expect((await peer.first(GOAWAY)).body.toString()).toContain("does not speak HTTP/2");
});

test.each([
  ["PING", frame(PING, 0, 0, zeros(8))],
  ["SETTINGS", settings()],
])("a peer that floods with %s and never reads is dropped", async (_, wire) => {
  const { socket } = rawClient(await startServer());
  socket.pause();
  const flood = Buffer.alloc(wire.length * 50_000, wire);
  for (let sent = 0; sent < 1 << 28 && !socket.destroyed; sent += flood.length) {
    await new Promise((resolve) => socket.write(flood, resolve));
  }
  expect(socket.destroyed).toBe(true);
});

test("a peer that keeps resetting calls whose handlers go on is dropped", async () => {
  let calls = 0;
  const peer = rawClient(await startServer(() => calls++));
  const one = join(request(1, ""), frame(RST, 0, 1, u32(8)));
  const wire = Buffer.alloc(one.length * 70_000, one);
  for (let index = 0; index < 70_000; index++) {
    for (const at of [5, one.length - 22, one.length - 8]) wire.writeUInt32BE(2 * index + 1, index * one.length + at);
  }
  peer.send(wire);
  await peer.closed();
  expect(calls).toBe(65_537);
});

test("unfinished messages cannot fill the memory", async () => {
  const peer = rawClient(await startServer(undefined, { keepWhole: false }));
  // Messages of 2 MiB, each half sent, whose bytes are no payload.
  const half = join([0], u32(2 << 20), Buffer.alloc((1 << 20) - 5, 0x0b));
  for (let id = 1; id < 160 && peer.all(HEADERS).length === 0; id += 2) {
    await new Promise((resolve) => peer.socket.write(join(opening(id), frame(DATA, 0, id, half)), resolve));
  }
  expect((await peer.first(HEADERS)).body.toString()).toContain("unfinished messages");
});

test("replies wait for a peer that is slow to read, and none is lost", async () => {
  let calls = 0;
  const port = await startServer((call) => call.reply({ head: noise(++calls), fill: 100_000 }));
  const peer = rawClient(port, join(PREFACE, settings({ 4: 1 << 30 }), frame(WINDOW, 0, 0, u32(1 << 30))));
  peer.socket.pause();
  peer.send(repeat(200, (index) => request(2 * index + 1, "")));
  await until(() => calls === 200);
  peer.send(frame(PING, 0, 0, zeros(8)));
  peer.socket.resume();
  await until(() => peer.all(HEADERS).length === 400);
  for (let index = 0; index < 200; index++) {
    expect(peer.data(2 * index + 1).equals(prefixed(join(noise(index + 1), "D".repeat(100_000))))).toBe(true);
  }
});

test("a handler that throws fails its call", async () => {
  const port = await startServer(() => {
    throw new Error("100% naïve\n");
  });
  expect(await startClient(port).call("a")).toEqual({ cause: "UNKNOWN", detail: "The handler failed: 100% naïve\n" });
});
