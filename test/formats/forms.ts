import { create } from "../../src/schema/binary.js";

export const SEQUENCE = create("TestSequence", {
  tests: [
    {
      name: "café",
      attributes: { test_timeout: "30" },
      services: [{ name: "leaf", count: 3 }],
      rpc_descriptions: [{ client: ["root"] }],
      action_lists: [{ max_rpc_samples: 9007199254740993n, predicate_probabilities: { slow: Math.fround(0.1) } }],
      node_service_bundles: { node0: { services: ["leaf/0", "leaf/1"] } },
    },
  ],
});

/** SEQUENCE, by file ending. */
export const FORMS = {
  textproto: `# A test.
tests {
  name: "café"
  attributes { key: "test_timeout" value: "30" }
  services { name: "leaf" count: 3 }
  rpc_descriptions { client: "root" }
  action_lists { max_rpc_samples: 9007199254740993 predicate_probabilities { key: "slow" value: 0.1 } }
  node_service_bundles { key: "node0" value { services: ["leaf/0", "leaf/1"] } }
}
`,
  json: `{
  // A test.
  "tests": [{
    "name": "café",
    "attributes": {"test_timeout": 30},
    "services": [{"name": "leaf", "count": 3},],
    "rpcDescriptions": {"client": "root"},
    "action_lists": [{"maxRpcSamples": 9007199254740993, "predicate_probabilities": {"slow": 0.1}}],
    "node_service_bundles": {"node0": {"services": ["leaf/0", "leaf/1"]}}
  }]
}
`,
  yaml: `# A test.
name: "café"
attributes:
  test_timeout: 30
services:
  - name: leaf
    count: 3
rpcDescriptions:
  client: root
action_lists:
  - max_rpc_samples: 9007199254740993
    predicate_probabilities: {slow: 0.1}
node_service_bundles:
  node0:
    services: [leaf/0, leaf/1]
`,
};
