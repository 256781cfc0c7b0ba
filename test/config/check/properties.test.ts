import fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalTest } from "../../../src/config/canonical.js";
import { componentsOf } from "../../../src/config/check/components.js";
import { checkSequence, formatProblems } from "../../../src/config/check.js";
import { instancesOf } from "../../../src/config/instances.js";
import { nodesNeeded } from "../../../src/config/nodes-needed.js";
import { testTimeoutSeconds } from "../../../src/config/timeout.js";
import { upstreamNodeProblems } from "../../../src/config/upstream-nodes.js";
import { placeInstances } from "../../../src/sequencer/placement.js";
import { activity, problemsOf, rackIs, sample } from "../support.js";

const rich = () =>
  sample({
    server: 'x_size: 2 y_size: 2 multi_server_channels { name: "pool" selected_instances: 1 }',
    rpc: 'fanout_filter: "same_x" request_payload_name: "p" deadline_ms: 5',
    ask: "iterations { max_iteration_count: 3 max_parallel_iterations: 2 max_duration_us: 9 }",
    main: 'action_names: ["ask", "play"]',
    handler: 'action_names: ["work", "after"] predicate_probabilities { key: "p" value: 0.5 }',
    more: `actions { name: "work" activity_config_name: "a" predicates: "p" } ${activity("a", "SleepFor", { duration_us: 5 })}
      actions { name: "after" dependencies: "work" delay_distribution_name: "d" action_list_name: "inner" }
      action_lists { name: "inner" } actions { name: "play" rpc_replay_trace_name: "t" }
      rpc_replay_traces { name: "t" client: "client" server: "server" multiserver_channel_names: "pool"
        records { multi_server_channel_name_index: 0 } records { timing_mode: RELATIVE_TO_PRIOR_RPC_END prior_rpc_distances: 0 } }
      payload_descriptions { name: "p" size_distribution_name: "s" } attributes { key: "test_timeout" value: "60" }
      size_distribution_configs { name: "s" field_names: "payload_size" pmf_points { pmf: 1 data_points { lower: 1 upper: 2 } } }
      delay_distribution_configs { name: "d" field_names: "action_delay_ns" cdf_points { cdf: 1 value: 1 } }
      service_constraints { key: "server/*/0" value { ${rackIs("a")} } }
      node_service_bundles { key: "node1" value { services: "client" } }`,
  });

/** Each scalar of a message, as its owner and its key. */
const scalars = (value) =>
  Object.entries(value).flatMap(([key, inner]) => (typeof inner === "object" ? scalars(inner) : [[value, key]]));

const REPLACEMENTS = {
  string: ["", "client", "server", "query", "ask", "inner", "p", "__proto__", "constructor", "a/b", "*", "linear_y{1}"],
  number: [0, 1, -1, 7, 2 ** 31 - 1],
  bigint: [0n, 1n, -1n, 2n ** 63n - 1n],
};

test("whatever passes the check can be made canonical, timed and placed, and passes again", () => {
  expect(problemsOf(rich())).toEqual([]);
  const verdicts = new Set();
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 1, maxLength: 3 }), (changes) => {
      const description = rich();
      const places = scalars(description).filter(([, key]) => key !== "relation" && key !== "timing_mode");
      for (const [where, which] of changes) {
        const [owner, key] = places[where % places.length];
        const choices = REPLACEMENTS[typeof owner[key]];
        owner[key] = choices[which % choices.length];
      }
      const errorsOf = (each) => problemsOf(each).filter((line) => line.startsWith("error"));
      const sound = errorsOf(description).length === 0;
      verdicts.add(sound);
      if (!sound) return;
      const canonical = canonicalTest(description);
      expect(errorsOf(canonical)).toEqual([]);
      expect(canonicalTest(canonical)).toEqual(canonical);
      expect(testTimeoutSeconds(canonical)).toBeGreaterThan(0);
      const nodes = nodesNeeded(canonical).map(({ id, attributes }) => ({ alias: `node${id}`, attributes }));
      const names = instancesOf(canonical).map(({ name }) => name);
      expect([...placeInstances(canonical, nodes).values()].flat().sort()).toEqual(names.sort());
      for (const { name } of canonical.services) upstreamNodeProblems(canonical, name);
    }),
    { seed: 1, numRuns: 500 },
  );
  expect(verdicts.size).toBe(2);
});

test("components are the sets of nodes that reach each other, each after those it reaches", () => {
  fc.assert(
    fc.property(fc.array(fc.array(fc.nat(6), { maxLength: 3 }), { minLength: 7, maxLength: 7 }), (edges) => {
      const reached = edges.map((_, start) => {
        const seen = new Set([start]);
        for (const node of seen) for (const next of edges[node]) seen.add(next);
        return seen;
      });
      const components = componentsOf([...edges.keys()], (node) => edges[node]);
      const rank = (node) => components.findIndex((component) => component.includes(node));
      expect(components.flat().sort()).toEqual([...edges.keys()]);
      for (const a of edges.keys()) {
        for (const b of edges.keys()) {
          expect(rank(a) === rank(b)).toBe(reached[a].has(b) && reached[b].has(a));
          if (reached[a].has(b)) expect(rank(b)).toBeLessThanOrEqual(rank(a));
        }
      }
    }),
    { seed: 2, numRuns: 60 },
  );
});

test("without a file, a line names the test and the field, and a name cannot drive the terminal", () => {
  const problems = checkSequence({ tests: [sample(), sample({ main: 'action_names: "\\033[2J\\n\\302\\233"' })] });
  expect(formatProblems(problems)).toBe(
    'tests[1].action_lists[0].action_names[0]: action list "client" names the unknown action "\\u001b[2J\\n\\u009b". Define it in actions.',
  );
});

test("a flood of warnings does not hide an error", () => {
  const warnings = Array.from({ length: 5000 }, () => ({ severity: "warning", path: [], message: "w" }));
  const lines = formatProblems([...warnings, { severity: "error", path: ["tests"], message: "e" }]).split("\n");
  expect([lines.length, lines[0], lines.at(-1)]).toEqual([1001, "tests: e", "4001 more problems are not shown."]);
});
