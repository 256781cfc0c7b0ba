import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, scratch, startProgram } from "../support/cli.js";
import { clientServer, startCluster } from "../support/cluster.js";

test("a Python client made from proto/ runs a test and reads its result", async () => {
  const [classes, cwd] = [scratch(), join(ROOT, "proto")];
  const files = readdirSync(cwd).filter((name) => name.endsWith(".proto"));
  execFileSync("protoc", [`--python_out=${classes}`, ...files], { cwd });
  const input = `tests { ${clientServer({
    iterations: "max_iteration_count: 100",
    rpc: 'request_payload_name: "small" response_payload_name: "large"',
    more: 'payload_descriptions { name: "small" size: 196 } payload_descriptions { name: "large" size: 1024 }',
  })} }`;
  const args = [join(ROOT, "test/system/python-client.py"), classes, (await startCluster(2)).address];
  const { code, stdout, stderr } = await startProgram("/usr/bin/python3", args, { input }).done;
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toEqual({
    samples: 100,
    sizes: [[196, 1024]],
    timed: true,
    placed: ["client/0", "server/0"],
    summary: expect.stringContaining("query: N: 100 "),
  });
});
