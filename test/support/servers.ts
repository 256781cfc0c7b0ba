// Real HTTP and gRPC servers on loopback, for tests of external services. Each is closed when the current test ends.
import { once } from "node:events";
import * as http from "node:http";
import * as https from "node:https";
import { createServer } from "node:net";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import * as grpc from "@grpc/grpc-js";
import { onTestFinished } from "vitest";

/**
 * `answer` gets `{ method, url, headers, body, connection }` and the response. It returns `[status, body, headers]`,
 * where a body that is no text or buffer goes as JSON, or nothing if it answers by itself or never.
 */
export async function startHttpServer(answer = () => [200, "ok"], { tls, host = "127.0.0.1" } = {}) {
  const [requests, numbers] = [[], new Map()];
  const server = (tls ? https : http).createServer(tls ?? {}, async (incoming, response) => {
    const { method, url, headers, socket } = incoming;
    const body = String(await buffer(incoming).catch(() => ""));
    const request = { method, url, headers, body, connection: numbers.get(socket) };
    requests.push(request);
    const [status, content = "", more] = (await answer(request, response)) ?? [];
    if (status === undefined) return;
    const isPlain = typeof content === "string" || Buffer.isBuffer(content);
    response.writeHead(status, more).end(isPlain ? content : JSON.stringify(content));
  });
  server.keepAliveTimeout = 0;
  server.on(tls ? "secureConnection" : "connection", (socket) => numbers.set(socket, numbers.size));
  await once(server.listen(0, host), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address();
  return {
    url: `${tls ? "https" : "http"}://${host}:${port}`,
    port,
    requests,
    connections: () => numbers.size,
    open: () => [...numbers.keys()].filter((socket) => !socket.destroyed).length,
  };
}

/** Resolves to the port of a server that does with each socket what `handle` does. */
export async function startRawServer(handle) {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket.on("error", () => {}));
    handle(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** An address that refuses connections. Its port is held on another loopback address, so that no other test gets it. */
export async function refusingAddress() {
  return `127.0.0.2:${await startRawServer(() => {})}`;
}

/** `setUp` adds services to a grpc-js server. Resolves to its URL. */
export async function startGrpcServer(setUp, tls) {
  const server = new grpc.Server();
  setUp(server);
  onTestFinished(() => server.forceShutdown());
  const credentials = tls
    ? grpc.ServerCredentials.createSsl(null, [{ private_key: Buffer.from(tls.key), cert_chain: Buffer.from(tls.cert) }])
    : grpc.ServerCredentials.createInsecure();
  return `${tls ? "grpcs" : "grpc"}://127.0.0.1:${await promisify(server.bindAsync).call(server, "127.0.0.1:0", credentials)}`;
}
