import * as grpc from "@grpc/grpc-js";
import protobuf from "protobufjs";
import descriptor from "protobufjs/ext/descriptor.js";
import { expect, it, onTestFinished } from "vitest";
import { LISTED, startReflectionServer } from "../support/reflection-server.js";

const [BY_FILENAME, BY_SYMBOL, EXTENSION, EXTENSION_NUMBERS, LIST] = [3, 4, 5, 6, 7];
const Response = protobuf
  .parse(`syntax = "proto3";
    message Response { Files files = 4; Name numbers = 5; Services services = 6; Failure failure = 7; }
    message Files { repeated bytes all = 1; }
    message Services { repeated Name all = 1; }
    message Name { string name = 1; }
    message Failure { int32 code = 1; }`)
  .root.lookupType("Response");

const question = (field, text = "") => Buffer.concat([Buffer.of((field << 3) | 2, text.length), Buffer.from(text)]);

/** Sends all the requests on one stream. */
async function ask(requests, version = "v1") {
  const client = new grpc.Client(await startReflectionServer(), grpc.credentials.createInsecure(), {
    "grpc.enable_http_proxy": 0,
  });
  onTestFinished(() => client.close());
  const path = `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`;
  const call = client.makeBidiStreamRequest(path, Buffer.from, (bytes) => Response.decode(bytes));
  for (const request of requests) call.write(request);
  return call.end().toArray();
}

const fileNames = ({ files }) => files.all.map((bytes) => descriptor.FileDescriptorProto.decode(bytes).name);

it.each(["v1", "v1alpha"])("lists the services in %s", async (version) => {
  const [{ services }] = await ask([question(LIST)], version);
  expect(services.all.map(({ name }) => name)).toEqual(LISTED);
});

it("finds a file by its name or any of its symbols, and sends its imports after it", async () => {
  const symbols = ["RpcSpec", "RpcSpec.name", "Constraint.EQUAL", "ActionList.PredicateProbabilitiesEntry"];
  const [method, ...rest] = await ask([
    question(BY_SYMBOL, "distbench.DistBenchTestSequencer.RunTestSequence"),
    question(BY_FILENAME, "traffic_config.proto"),
    ...symbols.map((symbol) => question(BY_SYMBOL, `distbench.${symbol}`)),
  ]);
  expect(fileNames(method)[0]).toBe("distbench.proto");
  expect(fileNames(method)).toContain("joint_distribution.proto");
  expect(rest.map(fileNames)).toEqual(
    Array(5).fill(["traffic_config.proto", "external.proto", "joint_distribution.proto", "load.proto"]),
  );
});

it("answers what it cannot find with an error, and goes on", async () => {
  const answers = await ask([
    question(BY_FILENAME, "../package.json"),
    question(BY_SYMBOL, "constructor"),
    question(EXTENSION),
    question(EXTENSION_NUMBERS, "distbench.Nothing"),
    Buffer.alloc(0),
    question(EXTENSION_NUMBERS, "distbench.RpcSpec"),
  ]);
  expect(answers.map(({ failure, numbers }) => failure?.code ?? numbers.name)).toEqual([
    5,
    5,
    5,
    5,
    3,
    "distbench.RpcSpec",
  ]);
});

it("ends a stream whose request is not a message", async () => {
  await expect(ask([Buffer.of(0x1a, 0x7f)])).rejects.toMatchObject({ code: grpc.status.INTERNAL });
});
