import { assembleResult } from "../../src/results/assemble.js";
import { Recorder, SampleBudget } from "../../src/results/recorder.js";
import { create, decode, encode } from "../../src/schema/binary.js";

export const EPOCH = 1_797_000_000_999_999_999n;

export function seeded(seed = 1) {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((again ^ (again >>> 15)) >>> 0) / 2 ** 32;
  };
}

export function recorder(options = {}) {
  const made = new Recorder({
    sender: "client/0",
    keepSamples: true,
    budget: new SampleBudget(1e9),
    random: seeded(),
    ...options,
  });
  made.start(EPOCH, 0);
  return made;
}

export const call = (fields) => ({
  pair: 0,
  startNs: 0,
  latencyNs: 1000,
  latenessNs: -1,
  gapNs: 0,
  latencyWeight: -1,
  requestSize: 100,
  responseSize: 200,
  warmup: false,
  trace: undefined,
  failureCause: undefined,
  failureText: "",
  ...fields,
});

export const logOf = (blocks) => decode("RpcPerformanceLog", Buffer.concat([...blocks].map((block) => block.samples)));

export const block = (sender, target, rpc_index, successful_rpc_samples, failed_rpc_samples = []) => ({
  sender,
  target,
  rpc_index,
  samples: encode("RpcPerformanceLog", { successful_rpc_samples, failed_rpc_samples }),
});

export const message = (fields = {}) =>
  create("TestResult", {
    traffic_config: { name: "trial", rpc_descriptions: [{ name: "ask" }, { name: "Tell" }] },
    ...fields,
  });

/** A test's result, from each sender's calls of the RPC "ask" to server/0. */
export function resultOf(callsBySender, { keepSamples = true, reservoirSize = 0, nodes = [], ...fields } = {}) {
  const recordings = Object.entries(callsBySender).map(([sender, calls]) => {
    const one = recorder({ sender, keepSamples });
    const pair = one.pair(0, "server/0");
    const reservoir = reservoirSize > 0 ? one.reservoir(reservoirSize) : undefined;
    for (const each of calls) one.record(call({ ...each, pair }), reservoir);
    return one.finish();
  });
  const measurements = { start_timestamp_ns: EPOCH, senders: recordings.flatMap((each) => each.senders), nodes };
  const blocks = recordings.flatMap((each) => [...each.blocks]);
  return assembleResult(message({ measurements, ...fields }), blocks, keepSamples);
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Calls at 1,000 a second. */
export const paced = (count, lateness = () => 20_000) =>
  times(count, (i) => ({ startNs: i * 1e6 + lateness(i), latenessNs: lateness(i), gapNs: 1e6, latencyNs: 100_000 }));
