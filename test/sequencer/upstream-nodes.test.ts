import { expect, onTestFinished, test } from "vitest";
import { ControlServer } from "../../src/control/server.js";
import { Sequencer } from "../../src/sequencer/sequencer.js";
import { PLAIN, submitText } from "../support/cluster.js";

const IDLE_SERVICE = 'services { name: "alone" count: 1 }';

test("a C++ node that does not end its traffic gets no test until it has", async () => {
  const sequencer = new Sequencer({ port: 0, controlDevice: "lo", preferIpv4: true, security: PLAIN }, () => {});
  const address = `127.0.0.1:${(await sequencer.listen()).port}`;
  const interrupt = new AbortController();
  let endTraffic = () => {};
  const traffic = new Promise((resolve) => {
    endTraffic = () => resolve({});
  });
  // As in the C++ program, the other phases wait for the traffic.
  const node = new ControlServer(PLAIN)
    .unary("ConfigureNode", () => (interrupt.signal.aborted ? traffic : {}))
    .unary("IntroducePeers", () => ({}))
    .unary("RunTraffic", () => {
      interrupt.abort();
      return traffic;
    })
    .unary("CancelTraffic", () => ({}))
    .unary("GetTrafficResult", () => traffic);
  onTestFinished(() => Promise.all([sequencer.close(), node.close()]));
  const { port } = await node.listen({ host: "127.0.0.1", port: 0 });
  const registration = { hostname: "old", control_port: port, attributes: [], drivers: [] };
  await sequencer.registry.register(registration, "127.0.0.1:1");

  const [stopped] = await submitText(address, IDLE_SERVICE, { signal: interrupt.signal });
  expect(stopped.result.message.measurements.warnings.join()).toMatch(/node0 .* missing: .* Restart it/);
  const [refused] = await submitText(address, IDLE_SERVICE);
  expect(refused.error).toMatch(/node0 \(old\) cannot be used: .* Restart it\.$/);

  endTraffic();
  await expect.poll(async () => (await submitText(address, IDLE_SERVICE))[0].error).toBeUndefined();
});
