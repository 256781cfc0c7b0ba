// Each setting has its effect, or draws a warning that names it.
import { describe, expect, it } from "vitest";
import { checkSetting } from "../../src/config/check/driver-settings.js";
import { dispatching } from "../../src/drivers/server-type.js";
import { makeCertificates } from "../support/certificates.js";
import { ask, echo, message, openDriver, planOf, startRelay } from "../support/drivers.js";

const [tls, stranger] = [await makeCertificates(), await makeCertificates()];

async function relayed(spec) {
  const driver = await openDriver(spec, { tls });
  const relay = await startRelay(await driver.listen(echo));
  return { links: relay.links, channel: await driver.connect(relay.info) };
}

async function warningsOf(spec) {
  const warnings = [];
  await openDriver(spec, { tls, warn: (text) => warnings.push(text) });
  return warnings;
}

describe.each(["grpc", "grpc_js", "tcp"])("%s", (driver) => {
  it("spreads calls over connections_per_peer connections, all made beforehand", async () => {
    const { links, channel } = await relayed({ driver, client: { connections_per_peer: 3 } });
    expect(links).toHaveLength(3);
    await Promise.all(Array.from({ length: 6 }, () => ask(channel, message({}, 10_000))));
    expect(links.map(({ sent }) => Math.floor(sent / 10_000))).toEqual([2, 2, 2]);
  });

  it("with TLS, talks to those whom its authority signed, and to nobody else", async () => {
    const spec = { driver, server: { tls: 1 } };
    const info = await (await openDriver(spec, { tls })).listen(echo);
    const connect = async (...args) => (await openDriver(...args)).connect(info);
    await expect(connect(spec, { tls: stranger })).rejects.toThrow(/connect/);
    await expect(connect(spec, { tls: { ...stranger, ca: tls.ca } })).rejects.toThrow(/connect/);
    await expect(connect({ driver })).rejects.toThrow(/connect/);
    expect(await ask(await connect(spec, { tls }), message({ rpc_index: 1 }))).toMatchObject({ rpc_index: 1 });
  });

  it("says so when TLS is asked of a node with no certificate", async () => {
    const opened = openDriver({ driver, server: { tls: 1 } }).then((made) => made.listen(echo));
    await expect(opened).rejects.toThrow(/no TLS certificate/);
  });

  it("names an address that it cannot listen on", async () => {
    const opened = await openDriver({ driver }, { ip: "192.0.2.1" });
    await expect(opened.listen(echo)).rejects.toThrow(/Cannot listen on 192.0.2.1/);
  });

  it("agrees with the checker on which settings are read, ignored and refused", async () => {
    const names = ["tls", "connections_per_peer", "client_type", "server_type", "grpc.keepalive_time_ms"];
    for (const end of ["send_message_length", "receive_message_length", "concurrent_streams"])
      names.push(`grpc.max_${end}`);
    names.push("grpc.default_compression_algorithm", "grpc.default_compression_level", "grpc.per_message_compression");
    const cases = names.flatMap((name) => [-2, 0, 5000, "polling", "odd"].map((value) => ({ [name]: value })));
    for (const [side, values] of cases.flatMap((values) => [
      ["server", values],
      ["client", values],
    ])) {
      const spec = { driver, [side]: values };
      const [setting] = planOf(spec).options[`${side}_settings`];
      const atRun = await warningsOf(spec).then(
        (warnings) => (warnings.length > 0 ? "warning" : undefined),
        () => "error",
      );
      expect(checkSetting(driver, `${side}_settings`, setting, [])?.severity, JSON.stringify(spec)).toBe(atRun);
    }
  });
});

describe("grpc_js", () => {
  const driver = "grpc_js";

  it.each([
    ["server", "grpc.max_receive_message_length", 2000, 0],
    ["server", "grpc.max_send_message_length", 0, 2000],
    ["client", "grpc.max_send_message_length", 2000, 0],
    ["client", "grpc.max_receive_message_length", 0, 2000],
  ])("obeys the %s's %s", async (side, name, request, reply) => {
    const { channel } = await relayed({ driver, [side]: { [name]: 1000 } });
    const over = message({ response_payload_size: BigInt(reply) }, request);
    expect(await ask(channel, over)).toMatchObject({ cause: "RESOURCE_EXHAUSTED" });
    expect(await ask(channel, message({ response_payload_size: 997n }, 994))).toEqual({ size: 1000 });
  });

  it.each([1, 2])("compresses requests with algorithm %i", async (algorithm) => {
    const { links, channel } = await relayed({ driver, client: { "grpc.default_compression_algorithm": algorithm } });
    expect(await ask(channel, message({ rpc_index: 1 }, 1_000_000))).toMatchObject({ rpc_index: 1 });
    expect(links[0].sent).toBeLessThan(10_000);
  });

  it("warns of what the library cannot do", async () => {
    const spec = { driver, server: { "grpc.default_compression_level": 2 }, client: { client_type: "callback" } };
    expect(await warningsOf(spec)).toEqual([
      expect.stringContaining('"client_type"'),
      expect.stringContaining('"grpc.default_compression_level"'),
    ]);
  });
});

it.each([
  ["inline", ["1", "2", "read over", "after 1", "after 2"]],
  ["polling", ["read over", "1", "2", "after 1", "after 2"]],
  ["handoff", ["read over", "1", "after 1", "2", "after 2"]],
])("server_type %s runs handlers when it should, on bytes that stay valid", async (serverType, expected) => {
  const events = [];
  const handler = (_call, bytes, start) => {
    const index = bytes[start + 1];
    events.push(`${index}`);
    queueMicrotask(() => events.push(`after ${index}`));
  };
  const dispatch = dispatching(serverType, handler, () => false);
  const bytes = Buffer.of(8, 0);
  for (bytes[1] = 1; bytes[1] <= 2; bytes[1]++) dispatch({}, bytes, 0, 2, 2);
  events.push("read over");
  await new Promise(setImmediate);
  expect(events).toEqual(expected);
});
