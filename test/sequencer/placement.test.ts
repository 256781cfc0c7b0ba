import fc from "fast-check";
import { expect, test } from "vitest";
import { nodesNeeded } from "../../src/config/nodes-needed.js";
import { placeInstances } from "../../src/sequencer/placement.js";
import { constraint, rackIs, testOf } from "../config/support.js";

const cluster = (...racks) => racks.map((value, id) => ({ alias: `node${id}`, attributes: [{ name: "rack", value }] }));
const service = (count, name = "s") => `services { name: "${name}" count: ${count} }`;
const demand = (key, list) => `service_constraints { key: "${key}" value { ${list} } }`;
const bundle = (alias, ...names) =>
  `node_service_bundles { key: "${alias}" value { services: ${JSON.stringify(names)} } }`;
const place = (text, nodes) => Object.fromEntries(placeInstances(testOf(text), nodes));

test("instances go in their order to nodes in string order", () => {
  expect(place(service(2, "z") + service(2, "a"), cluster(..."aaaaaaaaaaa"))).toEqual({
    node0: ["z/0"],
    node1: ["z/1"],
    node10: ["a/0"],
    node2: ["a/1"],
  });
});

test("a bundle wins over a constraint, and an empty one uses its node up", () => {
  const text =
    service(2) + service(2, "t") + bundle("node0") + bundle("node2", "t", "s/1") + demand("t/*", rackIs("none"));
  expect(place(text, cluster(..."aaaa"))).toEqual({ node1: ["s/0"], node2: ["s/1", "t/0", "t/1"] });
});

test("an exact key beats a glob, a longer glob a shorter, and no wildcard crosses a slash", () => {
  const text = `services { name: "s" x_size: 2 y_size: 2 } ${demand("s/1/1", rackIs("c"))} ${demand("s/[1]/*", rackIs("b"))}
    ${demand("*/*/*", rackIs("a"))} ${demand("s*", rackIs("none"))} ${demand("s/0/?", rackIs("none"))}`;
  expect(place(text, cluster(..."cbaa"))).toEqual({
    node0: ["s/1/1"],
    node1: ["s/1/0"],
    node2: ["s/0/0"],
    node3: ["s/0/1"],
  });
});

test.each([
  ["", "No services defined."],
  [service(1) + bundle("node0", "s/1"), 'Service s/1 was not found or already placed. Did you mean "s/0"?'],
  [service(1) + bundle("node0", "s/0", "s/0"), "Service s/0 was not found or already placed. List it in one bundle"],
  [service(1) + bundle("node7", "s/0"), "Node node7 was not found or not idle. The cluster has node0, node1."],
  [service(1) + demand("s/0", rackIs("c")), "s/0 couldn't be placed: no free node satisfies"],
  [service(2) + demand("s/*", rackIs("b")), "s/1 couldn't be placed: other instances need every node"],
  [service(4), "No idle node for placement of services: s/2, s/3. The test needs 4 nodes and the cluster has 2."],
])("%s fails", (text, message) => expect(() => place(text, cluster("a", "b"))).toThrow(message));

test("it agrees with first fit wherever that succeeds, and fails only when brute force does", () => {
  const racks = fc.array(fc.constantFrom(..."abcd"), { maxLength: 6 });
  const wishes = fc.array(fc.option(fc.subarray([..."abcd"], { minLength: 1 })), { minLength: 1, maxLength: 6 });
  const outcomes = new Set();
  const property = fc.property(racks, wishes, (have, want) => {
    const text =
      service(want.length) + want.map((wish, at) => (wish ? demand(`s/${at}`, rackIs(...wish)) : "")).join("");
    const fits = (instance, node) => want[instance]?.includes(have[node]) ?? true;
    const exists = (instance, free) =>
      instance === want.length ||
      free.some(
        (node) =>
          fits(instance, node) &&
          exists(
            instance + 1,
            free.filter((other) => other !== node),
          ),
      );
    if (!exists(0, [...have.keys()])) {
      outcomes.add("none");
      expect(() => place(text, cluster(...have))).toThrow(/couldn't be placed|No idle node/);
      return;
    }

    const placed = place(text, cluster(...have));
    expect(Object.values(placed).sort()).toEqual(want.map((_, at) => [`s/${at}`]));
    for (const [alias, [name]] of Object.entries(placed))
      expect(fits(Number(name.slice(2)), Number(alias.slice(4)))).toBe(true);

    const firstFit = {};
    for (const instance of [...want.keys()].sort((a, b) => !want[a] - !want[b])) {
      const node = have.findIndex((_, at) => !firstFit[`node${at}`] && fits(instance, at));
      firstFit[`node${node}`] = [`s/${instance}`];
    }
    outcomes.add(firstFit["node-1"] ? "matching" : "first fit");
    if (!firstFit["node-1"]) expect(placed).toEqual(firstFit);
  });
  fc.assert(property, { seed: 4, numRuns: 700 });
  expect(outcomes.size).toBe(3);
});

test("a thousand nodes and ten thousand instances, half of them in another's way", () => {
  const nodes = Array.from({ length: 1001 }, (_, id) => ({
    alias: `node${1000 + id}`,
    attributes: [{ name: "rack", value: id < 500 ? "a" : "b" }],
  }));
  const text =
    service(500, "easy") +
    service(500, "fussy") +
    service(9000, "crowd") +
    demand("easy/*", rackIs("a", "b")) +
    demand("fussy/*", rackIs("a")) +
    bundle("node2000", "crowd");
  const placed = place(text, nodes);
  expect(placed.node2000).toHaveLength(9000);
  expect(nodes.slice(0, 1000).map(({ alias }) => placed[alias][0].split("/")[0])).toEqual([
    ...Array(500).fill("fussy"),
    ...Array(500).fill("easy"),
  ]);
});

test("the nodes that a test needs have the bundles' ids, and attributes that suit its constraints", () => {
  const odd = constraint('attribute_name: "slot" relation: MODULO_NOT_EQUAL modulus: 2 int64_values: 0');
  const named = constraint('attribute_name: "node_alias" relation: EQUAL string_values: "node7"');
  const text = service(5) + bundle("node1", "s/0", "s/1") + demand("s/2", rackIs("a") + odd) + demand("s/3", named);
  expect(nodesNeeded(testOf(text))).toEqual([
    {
      id: 0,
      attributes: [
        { name: "rack", value: "a" },
        { name: "slot", value: "1" },
      ],
    },
    { id: 1, attributes: [] },
    { id: 2, attributes: [] },
    { id: 7, attributes: [{ name: "node_alias", value: "node7" }] },
  ]);
  expect(() => nodesNeeded(testOf(service(1) + demand("s/0", "constraint_sets {}")))).toThrow("no node can satisfy");
  expect(() => nodesNeeded(testOf(service(1) + bundle("host", "s")))).toThrow('the alias "host"');
});
