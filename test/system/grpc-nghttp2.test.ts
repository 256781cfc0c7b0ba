import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { echo, HOST, noise, PATH, prefixed, startServer } from "../drivers/grpc/support.js";
import { makeCertificates } from "../support/certificates.js";
import { scratch, startProgram } from "../support/cli.js";

async function post(program, url, body, flags) {
  const file = join(scratch(), "request");
  writeFileSync(file, body);
  const headers = ["-H", "content-type: application/grpc", "-H", "te: trailers"];
  const { code, stdout, stderr } = await startProgram(program, [...flags, ...headers, "-d", file, url]).done;
  expect(code, stderr).toBe(0);
  return stdout;
}

test.each([
  [[]],
  [["--padding=255", "--continuation"]],
  [["--window-bits=8", "--connection-window-bits=16"]],
  [["--header-table-size=0", "--header-table-size=4096", "--encoder-header-table-size=64"]],
  [["--trailer=x-sum: 1"]],
])("nghttp %j gets its replies", async (flags) => {
  const request = noise(200_000);
  const seen = [];
  const port = await startServer((call, bytes, start, end) => {
    seen.push(request.equals(bytes.subarray(start, end)));
    call.reply({ head: Buffer.of(), fill: 100_000 });
  });
  const log = await post("nghttp", `http://${HOST}:${port}${PATH}`, prefixed(request), ["-nv", "-m3", ...flags]);
  expect(seen).toEqual([true, true, true]);
  expect(log.match(/grpc-status: 0/g)).toHaveLength(3);
  expect([...log.matchAll(/recv DATA frame <length=(\d+)/g)].reduce((sum, [, length]) => sum + Number(length), 0)).toBe(
    300_015,
  );
});

test.each(["http", "https"])("h2load's count over %s equals the server's", async (scheme) => {
  let served = 0;
  const { cert, key } = await makeCertificates();
  const port = await startServer(
    (...args) => [served++, echo(...args)],
    scheme === "https" ? { tls: { cert, key } } : {},
  );
  const log = await post("h2load", `${scheme}://${HOST}:${port}${PATH}`, prefixed(noise(196)), [
    "-n20000",
    "-c4",
    "-m100",
  ]);
  expect(log).toContain("20000 succeeded, 0 failed, 0 errored");
  expect(log).toContain(`(${20_000 * 201}) data`);
  expect(served).toBe(20_000);
});
