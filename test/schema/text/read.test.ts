import { describe, expect, test } from "vitest";
import { parseText } from "../../../src/schema/text/read.js";

const read = (name, text) => parseText(name, text, "f").message;
const mistakes = (text, name = "DistributedSystemDescription") => {
  try {
    read(name, text);
  } catch (error) {
    expect(error.name).toBe("DistbenchError");
    return error.message;
  }
  throw new Error(`accepted: ${text}`);
};

describe("values", () => {
  test.each([
    ["0x7fffFFFFffffffff", 2n ** 63n - 1n],
    ["-9223372036854775808", -(2n ** 63n)],
    ["9007199254740993", 9007199254740993n],
    ["017", 15n],
    ["-0X10", -16n],
    ["- # why not\n 5", -5n],
    ["00", 0n],
  ])("integer %j", (text, value) => expect(read("PayloadSpec", `size: ${text}`).size).toBe(value));

  test.each([
    ["1", 1],
    [".5", 0.5],
    ["5.", 5],
    ["1.5F", 1.5],
    ["10f", 10],
    ["1e+2", 100],
    ["25E-2", 0.25],
    ["0.1", Math.fround(0.1)],
    ["-0", -0],
    ["1e39", Infinity],
    ["-Infinity", -Infinity],
    ["INF", Infinity],
    ["NaN", Number.NaN],
  ])("float %s", (text, value) => expect(read("PmfPoint", `pmf: ${text}`).pmf).toBe(value));

  test("booleans", () => {
    const all = (words) => words.split(" ").map((word) => read("RpcSample", `warmup: ${word}`).warmup);
    expect(all("t true True 1 0x1 01")).toEqual(Array(6).fill(true));
    expect(all("f false False 0 0x0 00")).toEqual(Array(6).fill(false));
  });

  test.each([
    [`"a" 'b' # c\n "d""e"`, "abde"],
    [`'"' "'"`, `"'`],
    [String.raw`"\a\b\f\n\r\t\v\?\\\'\""`, "\x07\b\f\n\r\t\v?\\'\""],
    [String.raw`"\1234\x213\5H\xFH"`, "S4!3\x05H\x0fH"],
    [String.raw`"\303" "\251 é \u00e9"`, "é é é"],
    [String.raw`"\U0001F600\ud83d\ude00"`, "😀😀"],
    [`"# {"`, "# {"],
  ])("string %s", (text, value) => expect(read("Attribute", `name: ${text}`).name).toBe(value));

  test("enums by name and by number", () => {
    expect(read("Constraint", "relation: NOT_EQUAL").relation).toBe("NOT_EQUAL");
    expect(read("Constraint", "relation: 0x3").relation).toBe("MODULO_EQUAL");
  });

  test.each([
    ["ServiceSpec", "count: 2147483648", "holds -2147483648 to 2147483647"],
    ["ServiceSpec", "count: -2147483649", "out of range"],
    ["PayloadSpec", "size: 9223372036854775808", "out of range"],
    ["GenericRequestResponse", "before_payload32: -0", "takes a whole number"],
    ["ServiceSpec", "count: 1.5", "takes a whole number, not 1.5."],
    ["ServiceSpec", "count: 1e3", "Write 1000."],
    ["ServiceSpec", "count: 09", "octal"],
    ["ServiceSpec", "count: 10s", "not 10s"],
    ["ServiceSpec", 'count: "3"', "Leave out the quotes."],
    ["ServiceSpec", "name: leaf", 'Put it in quotes: "leaf".'],
    ["ServiceSpec", "count: [1]", "not a list"],
    ["ServiceSpec", "count { }", "not a group of fields"],
    ["Action", "iterations: 3", "Write iterations { ... }."],
    ["PmfPoint", "pmf: 0x1", "takes a number"],
    ["RpcSample", "warmup: 2", "true or false"],
    ["Constraint", "relation: EQAUL", 'Did you mean "EQUAL"?'],
    ["Constraint", "relation: 9", "one of UNKNOWN, EQUAL"],
    ["Attribute", String.raw`name: "C:\data"`, String.raw`invalid escape \d`],
    ["Attribute", String.raw`name: "\400"`, "invalid escape"],
    ["Attribute", String.raw`name: "\ud800"`, "invalid escape"],
    ["Attribute", String.raw`name: "\377"`, "not UTF-8"],
    ["Iterations", "max_duration_us: 3600000000", "write max_duration_s: 3600."],
  ])("refuses %s { %s }", (name, text, message) => expect(mistakes(text, name)).toContain(message));
});

describe("structure", () => {
  test("all ways to write a repeated message agree", () => {
    const plain = read("TestSequence", 'tests { name: "a" } tests { name: "b" }');
    expect(plain.tests.map(({ name }) => name)).toEqual(["a", "b"]);
    for (const text of ['tests:<name:"a";>,tests<name:"b",>;', 'tests [{name:"a"}, <name:"b">] tests: []']) {
      expect(read("TestSequence", text)).toEqual(plain);
    }
  });

  test("maps take defaults, any key, and the last of two entries", () => {
    const text = `attributes [{value: "1" key: "__proto__"}, {key: "a" value: "x"}, {key: "a"}, {value: "z"}]`;
    const { attributes } = read("DistributedSystemDescription", text);
    expect(Object.entries(attributes)).toEqual([
      ["__proto__", "1"],
      ["a", ""],
      ["", "z"],
    ]);
  });

  test("the manual's spellings", () => {
    expect(read("NamedSetting", "int_value: 2")).toEqual({ int64_value: 2n });
    expect(read("Action", 'action_lists: "x"').action_list_name).toBe("x");
    expect(mistakes('service_constraints { key: "a" value { constraint_list { } } }')).toContain('"constraint_sets"');
  });

  test("reports every mistake that it can step over, each at its place", () => {
    const text = [
      'name: "é😀" nmae: "x"',
      "servces { count: bad inner { a: [1, 2] } }",
      'services { count: "x" count: 1 count: 2 }',
      'actions { rpc_name: "a" action_list_name: "b" max_duration_us: 1 }',
      "[some.extension] { } seed 4",
    ].join("\n");
    expect(mistakes(text).split("\n")).toEqual([
      'f:1:12: Unknown field "nmae" in DistributedSystemDescription. Did you mean "name"?',
      'f:2:1: Unknown field "servces" in DistributedSystemDescription. Did you mean "services"?',
      'f:3:19: "count" takes a whole number, not the string "x".',
      'f:3:32: "count" is given twice, and holds only one value. Keep one.',
      expect.stringMatching(/^f:4:25: "action_list_name" is given beside "rpc_name"/),
      'f:4:47: Unknown field "max_duration_us" in Action. It belongs inside "iterations".',
      expect.stringMatching(/^f:5:1: Unknown field "\[some.extension\]"/),
      'f:5:27: Put a ":" between "seed" and its value.',
    ]);
  });

  test("a missing brace shows where the fields stop making sense", () => {
    expect(mistakes("services {\nactions { }").split("\n")).toEqual([
      'f:2:1: Unknown field "actions" in ServiceSpec. It belongs further out, in DistributedSystemDescription.',
      expect.stringMatching(/^f:1:10: The "{" of "services" is never closed/),
    ]);
  });

  test.each([
    ["name: “a”", "f:1:7: Found the typographic quote “ (U+201C)."],
    ['name: "a”\n', "typographic quote ”"],
    ['name:\u00a0"a"', "f:1:6: Found the no-break space (U+00A0)."],
    ["seed: –1", "typographic dash"],
    ['name: "a\n"', "f:1:7: This string has no closing quote"],
    ["// note", 'A comment starts with "#".'],
    ["seed: 1,000", "no commas"],
    ["seed: 1,,", "Expected a field name"],
    ["services { >", 'Expected a field name or "}", but found ">"'],
    ["}", "Nothing is open"],
    ["services [{},]", "Expected a value"],
    ["services [{} {}]", 'Expected "," or "]"'],
    ["seed:", "the file ends here"],
    ["\x1b[2J", "the character U+001B"],
    ["a{".repeat(100_000), "deeper than the limit of 100"],
  ])("syntax error %#", (text, message) => expect(mistakes(text)).toContain(message));

  test("stops listing after a hundred mistakes", () => {
    const lines = mistakes("x: 1\n".repeat(5000)).split("\n");
    expect(lines).toHaveLength(101);
    expect(lines[100]).toContain("more mistakes");
  });
});

test("locates fields, items and map keys, or else the nearest parent", () => {
  const text = `tests {}
tests {
  actions { dependencies: "a"
    dependencies: ["b", "c"] }
  node_service_bundles { value { services: "s" }
    key: "node0" }
}`;
  const { locate } = parseText("TestSequence", text, "f");
  expect(locate([])).toBe("f:1:1");
  expect(locate(["tests", 1, "name"])).toBe("f:2:1");
  expect(locate(["tests", 1, "actions", 0, "dependencies"])).toBe("f:3:13");
  expect(locate(["tests", 1, "actions", 0, "dependencies", 2])).toBe("f:4:25");
  expect(locate(["tests", 1, "node_service_bundles", "node0"])).toBe("f:5:3");
  expect(locate(["tests", 1, "node_service_bundles", "node0", "services", 0])).toBe("f:5:34");
});
