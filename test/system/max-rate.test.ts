// The search against real processes. It needs no package, and is here because it takes minutes.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { distbench, scratch } from "../support/cli.js";
import { clientServer } from "../support/cluster.js";

async function search(text, ...flags) {
  const cwd = scratch();
  writeFileSync(join(cwd, "t.textproto"), text);
  const { code, stdout, stderr } = await distbench(["find_max_rate", "t.textproto", "--format=json", ...flags], {
    cwd,
  });
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

test("finds within 15% the capacity of a service that takes a fixed time for each call", {
  timeout: 600_000,
}, async () => {
  // A link of 12 Mbit/s carries 150 replies of 10,000 bytes a second, however busy the machine is.
  const text = clientServer({
    rpc: 'response_payload_name: "reply"',
    more: 'payload_descriptions { name: "reply" size: 10000 } impairments { service: "server" bandwidth_mbps: 12 }',
  });
  const { rate, limit } = await search(text, "--assert=p50 < 500ms", "--duration=4s", "--max_rate=1000");
  expect(Math.abs(rate / 150 - 1)).toBeLessThan(0.15);
  expect(limit.by).toBe("system");
});
