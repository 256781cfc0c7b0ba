import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

/** An HTTP server on loopback that keeps every request. `answer` gives [status, JSON body, headers], or nothing for silence. */
export async function recordingServer(answer = () => [200, {}]) {
  const requests = [];
  const connections = new Map();
  const server = createServer(async (incoming, response) => {
    const { method, url: path, headers, socket } = incoming;
    if (!connections.has(socket)) connections.set(socket, connections.size);
    const body = (await buffer(incoming).catch(() => "")).toString();
    const request = { method, path, headers, body, connection: connections.get(socket), atMs: Date.now() };
    requests.push(request);
    const [status, json, extra] = answer(request) ?? [];
    if (status !== undefined) response.writeHead(status, extra).end(JSON.stringify(json));
  });
  server.keepAliveTimeout = 60_000;
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();
  return { port, url: `http://127.0.0.1:${port}`, requests, server };
}
