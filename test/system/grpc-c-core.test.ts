import { join } from "node:path";
import { expect, test } from "vitest";
import { noise, startClient, startServer } from "../drivers/grpc/support.js";
import { ROOT, startProgram } from "../support/cli.js";

const ALGORITHMS = [undefined, "deflate", "gzip"];
const python = (...args) =>
  startProgram("/usr/bin/python3", [join(ROOT, "test/system/grpc-peer.py"), ...args.map(String)]);

test.each([0, 1, 2])("gRPC's C core calls our server, with compression algorithm %i", async (algorithm) => {
  const compression = algorithm ? [ALGORITHMS[algorithm]] : [];
  const port = await startServer(undefined, { compression, maxStreams: 50, maxReceiveBytes: 6_000_000 });
  const { code, stdout, stderr } = await python("client", algorithm, port).done;
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toEqual({ echoed: 506, missing: "UNIMPLEMENTED", too_large: "RESOURCE_EXHAUSTED" });
});

test.each([0, 1, 2])("we call gRPC's C core through its GOAWAYs, with compression algorithm %i", async (algorithm) => {
  const [, port] = await python("server", algorithm).printed(/port (\d+)\./);
  const { client, call } = startClient(Number(port), {}, { compression: ALGORITHMS[algorithm], timeoutMs: 80_000 });
  const requests = [0, 1, 16_380, 70_000, 5_000_000, ...Array(50).keys()].map(noise).concat(Buffer.alloc(99_999, "ab"));
  for (let round = 0; round < 500 && client.reconnections < 2; round++) {
    const outcomes = await Promise.all(requests.map(call));
    expect(outcomes.filter(({ reply }, index) => !reply?.equals(requests[index]))).toEqual([]);
  }
  expect(client.reconnections).toBeGreaterThanOrEqual(2);
  expect(await call("fail")).toEqual({ cause: "FAILED_PRECONDITION", detail: "café 100%" });
});
