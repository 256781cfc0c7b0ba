import { createHash } from "node:crypto";
import { once } from "node:events";
import { onTestFinished, vi } from "vitest";
import { GrpcClient } from "../../../src/drivers/grpc/client.js";
import { Method } from "../../../src/drivers/grpc/method.js";
import { GrpcServer } from "../../../src/drivers/grpc/server.js";

export const HOST = "127.0.0.1";
export const PATH = "/test.Service/Echo";
export const LIMITS = { maxSendBytes: 1 << 30, maxReceiveBytes: 1 << 30, compression: [] };

export const whole = (bytes) => ({ head: Buffer.from(bytes), fill: 0 });
export const echo = (call, bytes, start, end) => call.reply(whole(bytes.subarray(start, end)));
export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 2 });
export const text = (outcome) => outcome.reply?.toString() ?? outcome.cause;

/** Bytes that do not repeat, the same on every run. */
export const noise = (length) => createHash("shake128", { outputLength: length }).update(String(length)).digest();

/** A message with its gRPC prefix. */
export function prefixed(bytes, flag = 0) {
  const prefix = Buffer.of(flag, 0, 0, 0, 0);
  prefix.writeUInt32BE(bytes.length, 1);
  return Buffer.concat([prefix, Buffer.from(bytes)]);
}

/** `bytes` in pieces whose lengths go round `lengths`. */
export function* pieces(bytes, lengths) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const end = at + lengths[turn % lengths.length];
    yield bytes.subarray(at, end);
    at = end;
  }
}

/** Our server. Resolves to its port. */
export async function startServer(handler = echo, options = {}) {
  const methods = new Map([[PATH, handler]]);
  const server = new GrpcServer({ ...LIMITS, methods, serverType: "inline", keepWhole: true, warn() {}, ...options });
  onTestFinished(() => server.close());
  return server.listen(HOST);
}

/** Any of Node's servers. Resolves to its port. */
export async function listen(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, HOST), "listening");
  return server.address().port;
}

/** Makes a call through `send`, and resolves to `{ reply, size }` or `{ cause, detail }`. */
export function outcomeOf(send) {
  return new Promise((resolve) =>
    send({
      onReply: (bytes, start, end, size) => resolve({ reply: Buffer.from(bytes.subarray(start, end)), size }),
      onFailure: (cause, detail) => resolve({ cause, detail }),
    }),
  );
}

/** Our client. */
export function startClient(port, options = {}, methodOptions = {}) {
  const client = new GrpcClient({ address: { host: HOST, port }, keepWhole: true, ...options });
  const method = new Method({ path: PATH, authority: "localhost", secure: "tls" in options, ...methodOptions });
  onTestFinished(() => client.close());
  const call = (request) =>
    outcomeOf((listener) => client.call(method, request.head ? request : whole(request), listener));
  return { client, call };
}
