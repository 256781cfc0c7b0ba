import { Socket } from "node:net";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { createGrpcDriver } from "../../../src/drivers/grpc/driver.js";
import { readGrpcSettings } from "../../../src/drivers/grpc-settings.js";
import * as directWrite from "../../../src/drivers/sockets/direct-write.js";
import { makeCertificates } from "../../support/certificates.js";
import { ROOT, startProgram } from "../../support/cli.js";
import { echo, HOST, noise, outcomeOf, text, whole } from "./support.js";

const list = (values = {}) =>
  Object.entries(values).map(([name, value]) =>
    typeof value === "string" ? { name, string_value: value } : { name, int64_value: BigInt(value) },
  );

function contextOf({ server, client, tls = {} }, warnings = []) {
  const options = { name: "mine", protocol_name: "grpc", server_settings: list(server), client_settings: list(client) };
  return { options, ip: HOST, tls, warn: (message) => warnings.push(message) };
}

function driverOf(config) {
  const driver = createGrpcDriver(contextOf(config));
  onTestFinished(() => driver.close());
  return driver;
}

async function caller(config, handler = echo, clientConfig = config) {
  const channel = await driverOf(clientConfig).connect(await driverOf(config).listen(handler));
  return (message) => outcomeOf((listener) => channel.send(message, listener));
}

/** Field 1, then a payload of `fill` bytes. */
function padded(fill, index = 1) {
  const length = [0, 7, 14, 21].map((shift) => ((fill >> shift) & 0x7f) | 0x80);
  return { head: Buffer.of(8, index, 0x7a, ...length, fill >> 28), fill };
}

/** Lists the writes from now on, whether they go through a socket's stream or straight to its descriptor. */
function spyOnWrites() {
  const spies = [vi.spyOn(Socket.prototype, "write"), vi.spyOn(directWrite, "writeDirectly")];
  onTestFinished(() => void spies.map((spy) => spy.mockRestore()));
  return {
    get calls() {
      const direct = spies[1].mock.calls.map(([, bytes, start, end]) => [bytes.subarray(start, end)]);
      return [...spies[0].mock.calls, ...direct];
    },
  };
}

test.each([
  ["polling", "inline", 2],
  ["polling", "polling", 2],
  ["polling", "handoff", 11],
  ["callback", "inline", 11],
])("ten calls from a %s client to a %s server take %i writes", async (client_type, server_type, writes) => {
  const call = await caller({ client: { client_type }, server: { server_type } });
  await call(padded(0));
  await new Promise((resolve) => setImmediate(resolve));
  const spy = spyOnWrites();
  const outcomes = await Promise.all(Array.from({ length: 10 }, (_, index) => call(padded(10, index))));
  expect(outcomes.map(({ reply }) => reply[1])).toEqual([...Array(10).keys()]);
  // The kernel may hand the server ten writes in more than one read.
  if (client_type === "callback") expect(spy.calls.length).toBeGreaterThanOrEqual(writes);
  else expect(spy.calls.length).toBe(writes);
});

test("messages larger than the receive windows pass both ways, without their payloads", async () => {
  const big = padded(70 << 20);
  const seen = [];
  const call = await caller({}, (request, bytes, start, end, size) => {
    seen.push([...bytes.subarray(start, end)], size);
    request.reply(big);
  });
  expect(await call(big)).toEqual({ reply: Buffer.of(8, 1), size: big.fill + 8 });
  expect(seen).toEqual([[8, 1], big.fill + 8]);
});

test("a small call overtakes a huge one", async () => {
  const call = await caller({}, (request, bytes, start) => request.reply(padded(0, bytes[start + 1])));
  expect((await Promise.race([call(padded(1 << 29, 1)), call(padded(0, 2))])).reply[1]).toBe(2);
});

test.each([
  ["server", "receive"],
  ["server", "send"],
  ["client", "receive"],
  ["client", "send"],
])("the %s's %s limit is exact", async (end, direction) => {
  const name = `grpc.max_${direction}_message_length`;
  const call = await caller({ [end]: { [name]: 100 } });
  expect(await call(whole(Buffer.alloc(101)))).toEqual({
    cause: "RESOURCE_EXHAUSTED",
    detail: expect.stringContaining(name),
  });
  expect((await call(whole(Buffer.alloc(100)))).size).toBe(100);
});

test("compression shrinks what is on the wire, and sizes stay those of the messages", async () => {
  const config = {
    server: { "grpc.default_compression_level": 3, server_type: "polling" },
    client: { "grpc.default_compression_algorithm": 2 },
  };
  const call = await caller(config, (request, _, __, ___, size) => request.reply(padded(size)));
  const spy = spyOnWrites();
  expect((await call(padded(100_000))).size).toBe(100_016);
  expect(spy.calls.reduce((sum, [bytes]) => sum + bytes.length, 0)).toBeLessThan(2000);
});

test("calls are spread over connections_per_peer, each within max_concurrent_streams", async () => {
  const held = [];
  const call = await caller(
    { client: { connections_per_peer: 3 }, server: { "grpc.max_concurrent_streams": 2 } },
    (request) => {
      if (held.push(request) === 6) for (const each of held.splice(0)) each.reply(whole("ok"));
    },
  );
  expect((await Promise.all(Array.from({ length: 12 }, () => call(padded(0))))).map(text)).toEqual(
    Array(12).fill("ok"),
  );
});

test("TLS is verified and mutual when there is an authority", async () => {
  const [ours, theirs] = await Promise.all([makeCertificates(), makeCertificates()]);
  const config = (tls) => ({ server: { tls: 1 }, tls });
  const message = whole(Buffer.concat([Buffer.of(0x0b), noise(3_000_000)]));
  expect((await (await caller(config(ours)))(message)).reply.equals(message.head)).toBe(true);
  expect(text(await (await caller(config({ ...ours, ca: undefined }), echo, config({})))(whole("hi")))).toBe("hi");
  await expect(caller(config(ours), echo, config(theirs))).rejects.toThrow(/certificate/);
  for (const client of [config({ ...theirs, ca: ours.ca }), config({ ca: ours.ca }), {}]) {
    await expect(caller(config(ours), echo, client)).rejects.toThrow(/Cannot connect.*certificate/);
  }
  await expect(caller(config({}))).rejects.toThrow("no TLS certificate");
  await expect(caller(config({ ...ours, key: theirs.key }))).rejects.toThrow("matching pair");
});

test("closing during listen leaves nothing waiting", async () => {
  const driver = driverOf({});
  const [info] = await Promise.all([driver.listen(echo), driver.close()]);
  expect(info.length).toBeGreaterThan(0);
  await expect(driver.connect(info)).rejects.toThrow("closed");
});

test.skipIf(process.platform === "win32")("running out of file descriptors names the cure", async () => {
  const script = `
    import { createGrpcDriver } from ${JSON.stringify(pathToFileURL(`${ROOT}dist/drivers/grpc/driver.js`))};
    const client_settings = [{ name: "connections_per_peer", int64_value: 300n }];
    const driver = createGrpcDriver({ options: { server_settings: [], client_settings }, ip: "${HOST}", tls: {}, warn() {} });
    const message = await driver.connect(await driver.listen(() => {})).catch((error) => error.message);
    await driver.close();
    console.log(message);`;
  const { done } = startProgram("sh", ["-c", 'ulimit -n 200 && exec "$0" --input-type=module', process.execPath], {
    input: script,
  });
  expect(await done).toMatchObject({ code: 0, stdout: expect.stringMatching(/EMFILE.*ulimit -n/) });
});

test("settings without effect are warned about by name", () => {
  const warnings = [];
  const server = { threadpool_size: 2, threadpool_type: "simple", transport: "tcp", "grpc.so_reuseport": 1, tls: "1" };
  readGrpcSettings(contextOf({ server, client: { server_type: "inline" } }, warnings));
  expect(warnings).toEqual([
    'The grpc driver ignores "grpc.so_reuseport" in server_settings.',
    'The grpc driver ignores "tls" in server_settings: its value belongs in int64_value.',
    'The grpc driver ignores "server_type" in client_settings.',
  ]);
});

test.each([
  [{ "grpc.per_message_compression": 1 }, []],
  [{ "grpc.default_compression_algorithm": 1 }, ["deflate"]],
  [{ "grpc.default_compression_algorithm": 2, "grpc.per_message_compression": 0 }, []],
  [{ "grpc.default_compression_algorithm": 1, "grpc.default_compression_level": 1 }, ["gzip", "deflate"]],
])("%j compresses with %j", (server, compression) => {
  expect(readGrpcSettings(contextOf({ server })).server.compression).toEqual(compression);
});

test.each([
  [{ server: { transport: "homa" } }, 'server_settings of driver options "mine", transport is "homa". Use "tcp".'],
  [{ server: { server_type: "fast" } }, '"inline" or "polling" or "handoff"'],
  [{ client: { connections_per_peer: 0 } }, "from 1 to 1024"],
  [{ server: { "grpc.default_compression_algorithm": 3 } }, "from 0 to 2"],
])("%j is refused", (config, message) => {
  expect(() => createGrpcDriver(contextOf(config))).toThrow(message);
});
