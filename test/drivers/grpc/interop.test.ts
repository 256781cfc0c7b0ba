import { once } from "node:events";
import http2 from "node:http2";
import { promisify } from "node:util";
import { gunzipSync, inflateSync } from "node:zlib";
import grpc from "@grpc/grpc-js";
import { expect, onTestFinished, test } from "vitest";
import { HpackDecoder } from "../../../src/drivers/grpc/hpack-decoder.js";
import { makeCertificates } from "../../support/certificates.js";
import { HEADERS, rawServer } from "./raw-peer.js";
import { HOST, listen, noise, PATH, prefixed, startClient, startServer, text } from "./support.js";

const same = (bytes) => bytes;
const MESSAGES = [0, 1, 16_379, 16_380, 70_000, 1_100_000].map(noise).concat(Buffer.alloc(50_000, "ab"));
const ALGORITHMS = [undefined, "deflate", "gzip"];

async function expectEchoes(call) {
  const requests = [...MESSAGES, ...MESSAGES];
  const replies = await Promise.all(requests.map(call));
  expect(replies.map((reply, index) => requests[index].equals(reply))).not.toContain(false);
}

async function startGrpcJs(handler, options = {}, credentials = grpc.ServerCredentials.createInsecure()) {
  const server = new grpc.Server(options);
  server.register(PATH, handler, same, same, "unary");
  onTestFinished(() => server.forceShutdown());
  return promisify(server.bindAsync).call(server, `${HOST}:0`, credentials);
}

function grpcJsCaller(port, options = {}, credentials = grpc.credentials.createInsecure()) {
  const client = new grpc.Client(`${HOST}:${port}`, credentials, { "grpc.enable_http_proxy": 0, ...options });
  onTestFinished(() => client.close());
  return (request, path = PATH) =>
    promisify(client.makeUnaryRequest).call(client, path, same, same, request, new grpc.Metadata(), {
      deadline: Date.now() + 80_000,
    });
}

test.each([0, 1, 2])("grpc-js calls our server, with compression algorithm %i", async (algorithm) => {
  const port = await startServer(undefined, { compression: algorithm ? [ALGORITHMS[algorithm]] : [] });
  const call = grpcJsCaller(port, { "grpc.default_compression_algorithm": algorithm });
  await expectEchoes((request) => call(request));
  await expect(call(Buffer.of(), "/no/Such")).rejects.toMatchObject({
    code: 12,
    details: "There is no method /no/Such.",
  });
});

test.each(ALGORITHMS)("we call grpc-js, with compression %s", async (compression) => {
  const port = await startGrpcJs(({ request }, done) => done(null, request), { "grpc.max_concurrent_streams": 3 });
  const { call } = startClient(port, {}, { compression });
  await expectEchoes(async (request) => (await call(request)).reply);
});

test("grpc-js sees our metadata, deadline and authority, and we see its error", async () => {
  const port = await startGrpcJs((call, done) => {
    const hours = Math.round((call.getDeadline() - Date.now()) / 3_600_000);
    done({
      code: 7,
      details: `é ${call.getHost()} ${call.metadata.get("x-team")} ${call.metadata.get("id-bin")} ${hours}`,
    });
  });
  const metadata = [
    ["X-Team", "blue"],
    ["id-bin", btoa("raw")],
  ];
  const { call } = startClient(port, {}, { authority: "shop:1", metadata, timeoutMs: 48 * 3_600_000 });
  for (const request of "ab")
    expect(await call(request)).toEqual({ cause: "PERMISSION_DENIED", detail: "é shop:1 blue raw 48" });
});

test("TLS with grpc-js, both ways", async () => {
  const files = await makeCertificates();
  const [ca, cert, key] = [files.ca, files.cert, files.key].map((pem) => Buffer.from(pem));
  const credentials = grpc.ServerCredentials.createSsl(null, [{ cert_chain: cert, private_key: key }]);
  const theirs = await startGrpcJs(({ request }, done) => done(null, request), {}, credentials);
  const { call } = startClient(theirs, { tls: { ca } });
  await expectEchoes(async (request) => (await call(request)).reply);
  const ours = await startServer(undefined, { tls: { cert, key } });
  const callOurs = grpcJsCaller(ours, { "grpc.ssl_target_name_override": "localhost" }, grpc.credentials.createSsl(ca));
  await expectEchoes((request) => callOurs(request));
});

const AWKWARD = [
  { settings: { headerTableSize: 0, initialWindowSize: 5000 }, paddingStrategy: http2.constants.PADDING_STRATEGY_MAX },
  { settings: { headerTableSize: 150, maxFrameSize: 1 << 22 }, maxDeflateDynamicTableSize: 100 },
];
const LONG = noise(18_000).toString("hex");

async function http2Call(session, request, extra = {}) {
  const stream = session.request({
    ":method": "POST",
    ":path": PATH,
    "content-type": "application/grpc+proto",
    ...extra,
  });
  const [[headers], [trailers], chunks] = await Promise.all([
    once(stream, "response"),
    once(stream, "trailers"),
    stream.end(prefixed(request)).toArray(),
  ]);
  expect(trailers["grpc-status"]).toBe("0");
  return { headers, body: Buffer.concat(chunks) };
}

function http2Session(port, options = {}) {
  const session = http2.connect(`http://${HOST}:${port}`, { maxSessionMemory: 100, ...options }).on("error", () => {});
  onTestFinished(() => session.destroy());
  return session;
}

test.each(AWKWARD)("node:http2 calls our server with %j", async (options) => {
  const session = http2Session(await startServer(), options);
  await expectEchoes(async (request) => {
    const extra = { "x-long": LONG.slice(0, request.length), "x-size": request.length };
    return (await http2Call(session, request, extra)).body.subarray(5);
  });
});

test.each(AWKWARD)("we call node:http2 with %j", async (options) => {
  const server = http2.createServer({ maxSessionMemory: 100, ...options }, async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    response.writeHead(200, { "content-type": "application/grpc", "x-long": request.headers["x-long"] });
    response.addTrailers({ "grpc-status": request.headers["x-long"] === LONG ? 0 : 3 });
    response.end(body);
  });
  const { call } = startClient(await listen(server), {}, { metadata: [["x-long", LONG]] });
  await expectEchoes(async (request) => (await call(request)).reply);
});

test("every byte that nghttp2 can put in a header survives its Huffman code", async () => {
  const bytes = Buffer.from([9, ...Array(256).keys()].filter((byte, at) => at === 0 || (byte >= 32 && byte !== 127)));
  const value = `${"0".repeat(2000)}${bytes.toString("latin1")}0`;
  const server = await rawServer();
  http2Session(server.port)
    .request({ "x-all": value })
    .on("error", () => {});
  const { body } = await (await server.peer()).first(HEADERS);
  expect(body.length).toBeLessThan(value.length);
  expect(new HpackDecoder().decode(body, 0, body.length)).toContainEqual(["x-all", value]);
});

test.each([
  ["identity, deflate", "deflate", inflateSync],
  ["deflate,gzip", "gzip", gunzipSync],
  ["identity", undefined, same],
])("a client that accepts %s gets %s", async (accepted, encoding, expand) => {
  const session = http2Session(await startServer(undefined, { compression: ["gzip", "deflate"] }));
  const { headers, body } = await http2Call(session, Buffer.alloc(500), { "grpc-accept-encoding": accepted });
  expect([headers["grpc-encoding"], body[0]]).toEqual([encoding, encoding ? 1 : 0]);
  expect(expand(body.subarray(5))).toEqual(Buffer.alloc(500));
});

test("we stop compressing for a server that says it does not accept it", async () => {
  const server = http2.createServer((request, response) => {
    response.writeHead(200, { "content-type": "application/grpc", "grpc-accept-encoding": "deflate" });
    response.addTrailers({ "grpc-status": 0 });
    response.end(prefixed(request.headers["grpc-encoding"] ?? "none"));
  });
  const { call } = startClient(await listen(server), {}, { compression: "gzip" });
  expect([text(await call("a")), text(await call("a"))]).toEqual(["gzip", "none"]);
});
