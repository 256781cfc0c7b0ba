import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { expect, test } from "vitest";
import { makeCertificates } from "../support/certificates.js";
import { scratch } from "../support/cli.js";
import { sharedCluster } from "../support/cluster.js";
import { refusingAddress, startGrpcServer, startRawServer } from "../support/servers.js";
import { calling, failuresOf, file, statusesOf, visiting } from "./support.js";

const run = sharedCluster(1, ["--allow_target=127.0.0.0/30"]);

const FILES = {
  "protos/a/echo.proto": `syntax = "proto3"; package a.v1; import "b/note.proto";
    service Echo { rpc Say(b.Note) returns (b.Note); }`,
  "protos/b/note.proto": `syntax = "proto3"; package b; import "google/protobuf/duration.proto";
    import "google/protobuf/wrappers.proto";
    enum Mood { CALM = 0; LOUD = 1; }
    message Note { string some_text = 1; int64 id = 2; int32 code = 3; Mood mood = 4; repeated Note parts = 5;
      google.protobuf.Duration wait = 6; map<string, int32> tags = 7;
      float score = 8; repeated float scores = 9; google.protobuf.FloatValue boxed = 10; Line line = 11; }
    message Line { string line_text = 1; }`,
};
const DESCRIBED = {
  service: 'proto_files: "protos/a/echo.proto"',
  more: Object.entries(FILES)
    .map(([name, text]) => file(name, text))
    .join("\n"),
};
const say = (json, more = "") => `grpc { method: "a.v1.Echo/Say" json: '${json}' ${more} }`;

/** It answers with the request, or with the status in its `code`, or never if that is -1. */
async function startEcho({ tls, setUp = () => {} } = {}) {
  const directory = scratch();
  for (const [name, text] of Object.entries(FILES)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
  const definitions = loadSync("a/echo.proto", {
    includeDirs: [join(directory, "protos")],
    keepCase: true,
    longs: String,
  });
  const calls = [];
  function Say(call, reply) {
    calls.push(call);
    const trailers = new grpc.Metadata();
    trailers.set("x-served-by", "echo");
    if (call.request.code > 0) reply({ code: call.request.code, details: "as asked" });
    else if (call.request.code !== -1) reply(null, call.request, trailers);
  }
  const url = await startGrpcServer((server) => {
    server.addService(definitions["a.v1.Echo"], { Say });
    setUp(server, definitions);
  }, tls);
  return { url, calls };
}

const NOTE =
  '{"someText": "hi", "id": 9007199254740993, "mood": "LOUD", "parts": [{}], "wait": "1.5s", "tags": {"k": 2}, ' +
  '"score": 0.1, "scores": [19.99, 16777216, 1.0000001], "boxed": 0.7, "line": {"lineText": "x"}}';
const CHECKS = `checks: ${JSON.stringify([
  "status == OK",
  'body.some_text == "hi"',
  'body.someText == "hi"',
  "body.id == 9007199254740993",
  "body.code == 0",
  'body.parts[0].mood == "CALM"',
  'body.wait == "1.500s"',
  "body.tags.k == 2",
  "body.score <= 0.1",
  "body.scores == [19.99, 16777216, 1.0000001]",
  "body.boxed == 0.7",
  'body.line == {"line_text": "x"}',
  'body.line in [{"line_text": "x"}]',
  'body.line != {"line_text": "y"}',
  'headers.x-served-by == "echo"',
])}`;

test("a method that .proto files describe gets its request, metadata and deadline, and its reply is checked", async () => {
  const { url, calls } = await startEcho();
  const { rpc } = await run(
    calling(url, `${say(NOTE, 'metadata: "X-Team: core"')} deadline_ms: 20000 ${CHECKS}`, DESCRIBED),
  );
  expect(rpc("call").checks.filter(({ failed }) => failed > 0)).toEqual([]);
  expect([rpc("call").ok, calls.length]).toEqual([3, 3]);
  expect(calls[0].request).toMatchObject({ some_text: "hi", id: "9007199254740993", mood: 1, wait: { nanos: 5e8 } });
  expect(calls[0].metadata.get("x-team")).toEqual(["core"]);
  expect(calls[0].getDeadline() - Date.now()).toBeLessThanOrEqual(20_000);
});

test("reflection describes a method too", async () => {
  const { ReflectionService } = await import("@grpc/reflection");
  const { url } = await startEcho({
    setUp: (server, definitions) => new ReflectionService(definitions).addToServer(server),
  });
  const { rpc } = await run(calling(url, `${say(NOTE)} ${CHECKS}`));
  expect(rpc("call").checks.filter(({ failed }) => failed > 0)).toEqual([]);
  expect(rpc("call").ok).toBe(3);
  await expect(run(calling(url, 'grpc { method: "a.v1.Echo/Sai" }'))).rejects.toThrow('Did you mean "a.v1.Echo/Say"?');
  await expect(run(calling(url, say('{"nope": 1}')))).rejects.toThrow(/it is no b\.Note.*nope/);
});

test("a server with no reflection is an error before any traffic", async () => {
  const { url, calls } = await startEcho();
  await expect(run(calling(url, say("{}")))).rejects.toThrow(/UNIMPLEMENTED.*give the service proto_files/);
  expect(calls).toEqual([]);
});

test("statuses are counted, and fail a call unless they are expected", async () => {
  const { url } = await startEcho();
  const failing = await run(calling(url, say('{"code": 5}'), DESCRIBED));
  expect([statusesOf(failing), failuresOf(failing)]).toEqual([{ NOT_FOUND: 3 }, { NOT_FOUND: 3 }]);
  expect(failing.samples[0].error).toBe("NOT_FOUND: as asked");
  const expected = await run(calling(url, `${say('{"code": 5}')} checks: "status in [OK, NOT_FOUND]"`, DESCRIBED));
  expect(expected.rpc("call").ok).toBe(3);
});

test("variables go from a reply into the next request, on each user's own connection", async () => {
  const { url, calls } = await startEcho();
  const rpcs = {
    first: `${say('{"id": #{n}}')} extract { variable: "id" from: "body.id" }`,
    second: say('{"some_text": "got #{id}"}', 'metadata: "x-id: #{id}"'),
  };
  const set = 'set { variable: "n" random { lower: 1 upper: 1000000 } }';
  const text = visiting(url, rpcs, { set, scenario: "connections: PER_RUN", more: DESCRIBED.more });
  await run(text.replace("addresses:", `${DESCRIBED.service} addresses:`));
  expect(calls).toHaveLength(8);
  for (let at = 0; at < 8; at += 2) {
    const { id } = calls[at].request;
    expect([calls[at + 1].request.some_text, calls[at + 1].metadata.get("x-id")]).toEqual([`got ${id}`, [id]]);
  }
});

test("a call that is not answered in time is cancelled at the server", async () => {
  const { url, calls } = await startEcho();
  const outcome = await run(calling(url, `${say('{"code": -1}')} deadline_ms: 100`, DESCRIBED));
  expect(failuresOf(outcome)).toEqual({ DEADLINE_EXCEEDED: 3 });
  await expect.poll(() => calls.every((call) => call.cancelled)).toBe(true);
});

test("failures of the connection have their own causes", async () => {
  const causes = async (url, connections = "", rpc = "", more = "") => {
    const options = { service: `${DESCRIBED.service} connections { ${connections} }`, more: DESCRIBED.more + more };
    return failuresOf(await run(calling(url, `${say('{"some_text": "0123456789"}')} ${rpc}`, options)));
  };
  expect(await causes(`grpc://${await refusingAddress()}`)).toEqual({ CONNECTION_REFUSED: 3 });
  expect(await causes(`grpc://127.0.0.1:${await startRawServer(() => {})}`, "connect_timeout_ms: 30")).toEqual({
    CONNECT_TIMEOUT: 3,
  });
  const tls = await makeCertificates();
  const { url } = await startEcho({ tls });
  expect(await causes(url)).toEqual({ BAD_CERTIFICATE: 3 });
  expect(await causes(url, 'ca_file: "ca"', "", file("ca", tls.ca))).toEqual({});
  expect(await causes(url, "verify_certificate: false", "max_reply_bytes: 5")).toEqual({ REPLY_TOO_LARGE: 3 });
});
