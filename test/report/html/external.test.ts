import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { distbench, scratch } from "../../support/cli.js";
import { figuresOf, textOf } from "../examples.js";

test("a real run against an HTTP server shows its statuses, checks and target", async () => {
  let served = 0;
  const server = createServer((_, response) => response.writeHead(++served % 4 === 0 ? 503 : 200).end("hello"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const address = `http://127.0.0.1:${server.address().port}`;
  const cwd = scratch();
  writeFileSync(
    join(cwd, "t.textproto"),
    `
    services { name: "client" count: 1 }
    services { name: "shop" addresses: "${address}" }
    rpc_descriptions { name: "get" client: "client" server: "shop" http { path: "/" headers: ["Authorization: Bearer hunter2", "Accept: text/plain"] } checks: "status == 200" }
    action_lists { name: "client" action_names: "ask" }
    actions { name: "ask" rpc_name: "get" iterations { max_iteration_count: 20 } }`,
  );
  expect(await distbench(["run", "t.textproto", "--outfile=r.pb", "--html=r.html"], { cwd })).toMatchObject({
    code: 2,
  });
  const page = readFileSync(join(cwd, "r.html"), "utf8");
  expect(page).not.toContain("hunter2");
  expect(textOf(page)).toContain('headers: "Authorization: (hidden)" headers: "Accept: text/plain"');
  for (const part of [
    "get 200 15 75% get 503 5 25%",
    `shop/0 ${address} 15 5`,
    "failed get: check status == 200",
    " 5 B",
  ]) {
    expect(textOf(page)).toContain(part);
  }
  expect(figuresOf(page, "graph")[0].nodes[1]).toMatchObject({ name: "shop", external: true });
  const { stdout } = await distbench(["report", "r.pb", "--format=prometheus"], { cwd });
  expect(stdout).toMatch(/^distbench_replies_total\{.*rpc="get",status="503"\} 5$/m);
});
