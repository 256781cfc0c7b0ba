// A peer that sends any frame it is told to. It shares no code with the driver.
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";
import { HOST, listen, PATH, prefixed, until } from "./support.js";

export const [DATA, HEADERS, PRIORITY, RST, SETTINGS, PUSH, PING, GOAWAY, WINDOW, CONTINUATION] = Array(10).keys();
export const [END, END_HEADERS, PADDED, HAS_PRIORITY] = [1, 4, 8, 32];
export const PREFACE = Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");

export const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

export function u32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export function frame(type, flags, id, ...parts) {
  const body = join(...parts);
  return join(u32(body.length).subarray(1), [type, flags], u32(id), body);
}

/** From `{ identifier: value }`. */
export const settings = (values = {}) =>
  frame(SETTINGS, 0, 0, ...Object.entries(values).map(([key, value]) => join([0, Number(key)], u32(value))));

/** For names and values of under 127 bytes. A `pattern` of 0x40 puts them in the table. */
export const block = (fields, pattern = 0) =>
  join(...Object.entries(fields).map(([name, value]) => join([pattern, name.length], name, [value.length], value)));

export const REQUEST = { ":method": "POST", ":scheme": "http", ":path": PATH, "content-type": "application/grpc" };
export const RESPONSE = { ":status": "200", "content-type": "application/grpc" };

export const opening = (id, fields = REQUEST) => frame(HEADERS, END_HEADERS, id, block(fields));
export const trailers = (id, fields = { "grpc-status": "0" }) => frame(HEADERS, END_HEADERS | END, id, block(fields));
export const request = (id, body) => join(opening(id), frame(DATA, END, id, prefixed(body)));
export const response = (id, body) => join(opening(id, RESPONSE), frame(DATA, 0, id, prefixed(body)), trailers(id));

function rawPeer(socket, skip) {
  let pending = Buffer.alloc(0);
  let at = skip;
  let pings = 0;
  const peer = {
    socket,
    frames: [],
    send: (...parts) => socket.write(join(...parts)),
    all: (type, id) => peer.frames.filter((each) => each.type === type && (id === undefined || each.id === id)),
    first: (type, id) => until(() => peer.all(type, id)[0]),
    data: (id) => Buffer.concat(peer.all(DATA, id).map(({ body }) => body)),
    /** Resolves to the text of the block that ends the stream. */
    ending: async (id) => (await until(() => peer.all(HEADERS, id).find(({ flags }) => flags & END))).body.toString(),
    closed: () => until(() => socket.destroyed),
    /** Resolves when all that was sent has been acted on, and the frames that it caused have come. */
    async settled() {
      for (let round = 0; round < 2; round++) {
        const mark = join(u32(0), u32(++pings));
        peer.send(frame(PING, 0, 0, mark));
        await until(() => peer.all(PING).some(({ flags, body }) => flags === 1 && body.equals(mark)));
      }
    },
  };
  socket.setNoDelay(true).on("error", () => {});
  socket.on("data", (bytes) => {
    pending = Buffer.concat([pending, bytes]);
    while (pending.length >= at + 9 && pending.length >= at + 9 + pending.readUIntBE(at, 3)) {
      const end = at + 9 + pending.readUIntBE(at, 3);
      const [type, flags] = pending.subarray(at + 3);
      peer.frames.push({ type, flags, id: pending.readUInt32BE(at + 5), body: pending.subarray(at + 9, end) });
      pending = pending.subarray(end);
      at = 0;
    }
  });
  return peer;
}

export function rawClient(port, greeting = join(PREFACE, settings())) {
  const peer = rawPeer(connect(port, HOST), 0);
  onTestFinished(() => void peer.socket.destroy());
  peer.send(greeting);
  return peer;
}

export async function rawServer(greeting = settings()) {
  const peers = [];
  const port = await listen(
    createServer((socket) => peers.push(rawPeer(socket, PREFACE.length)) && socket.write(greeting)),
  );
  return { port, peers, peer: (index = 0) => until(() => peers[index]) };
}
