import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { parseTests, readTestFile, sequenceFromObject } from "../../src/formats/test-file.js";
import { create, encode } from "../../src/schema/binary.js";
import { ROOT, scratch, startProgram } from "../support/cli.js";
import { FORMS, SEQUENCE } from "./forms.js";

const load = (content, file = "f") => parseTests(Buffer.from(content), file);
const problems = (content, file) => load(content, file).problems.map(({ place, message }) => `${place}: ${message}`);
function clean(content, file) {
  expect(problems(content, file)).toEqual([]);
  return load(content, file).sequence;
}
const named = (...names) => create("TestSequence", { tests: names.map((name) => ({ name })) });

const utf16 = (text) => Buffer.from(text, "utf16le");
const SAVED = {
  plain: (text) => text,
  "with a byte-order mark": (text) => `\ufeff${text}`,
  "with CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "with CR": (text) => text.replaceAll("\n", "\r"),
  "after blank lines": (text) => `\n\n${text}`,
  "with Ctrl-Z": (text) => `${text}\x1a`,
  "as UTF-16LE": (text) => utf16(`\ufeff${text}`),
  "as UTF-16BE": (text) => utf16(`\ufeff${text}`).swap16(),
  "as UTF-16LE with no mark": (text) => utf16(`\n${text}`),
  "as UTF-16BE with no mark": (text) => utf16(text).swap16(),
  gzipped: (text) => gzipSync(text),
};

describe.each(Object.entries(FORMS))("%s", (form, text) => {
  test.each(Object.keys(SAVED))("%s", (how) => {
    for (const file of ["/dev/stdin", `f.${form}`]) expect(clean(SAVED[how](text), file)).toEqual(SEQUENCE);
  });

  test("in a legacy code page", () => {
    expect(() => load(Buffer.from(text, "latin1"))).toThrow(/^f:\d+:\d+: The byte 0xE9 is not UTF-8.*code page/);
  });

  test("with typographic quotes", () => {
    expect(() => load(text.replace('"café"', "“café”"))).toThrow("typographic quote");
  });

  test("with no-break spaces", () => {
    expect(() => load(text.replace(': "café"', ':\u00a0"café"'))).toThrow("no-break space");
  });

  test("locates a field", () => {
    const lines = text.split("\n");
    const line = lines.findIndex((each) => each.includes("count"));
    const place = `f:${line + 1}:${lines[line].search(/"?count/) + 1}`;
    expect(load(text).locate(["tests", 0, "services", 0, "count"])).toBe(place);
    expect(load(text.replace("count", "cuont")).problems).toEqual([
      {
        severity: "error",
        path: ["tests", 0, "services", 0, "cuont"],
        place,
        message: 'Unknown field "cuont" in ServiceSpec. Did you mean "count"?',
      },
    ]);
  });
});

describe("what stands around a test", () => {
  test.each([
    'name: "a"',
    '{"name": "a"}',
    '[{"name": "a"}]',
    "---\nname: a",
    "- name: a",
    "{name: a}",
    '/* c */ {"$schema": "x", "name": "a",}',
  ])("a lone test: %j", (text) => expect(clean(text)).toEqual(named("a")));

  test.each(["", " \n".repeat(40), "\n".repeat(12), "# nothing\n", "\ufeff", "{}", "---\n"])("nothing: %j", (text) => {
    expect(clean(text)).toEqual(named());
  });

  test("YAML documents add up", () =>
    expect(clean("name: a\n---\ntests:\n  - name: b\n---\nname: c\n")).toEqual(named("a", "b", "c")));

  test("a lone test may have settings", () => {
    expect(clean('name: "a" tests_setting { keep_instance_log: false }').tests_setting).toEqual({
      keep_instance_log: false,
    });
  });

  test("fields beside tests { } are a mistake", () => {
    expect(problems("tests { } services { }")).toEqual([expect.stringContaining('"services" stands outside "tests"')]);
    expect(problems("services { } tests { }")).toEqual([expect.stringContaining("follows fields that stand outside")]);
  });

  test("an ending does not overrule the content", () => expect(clean(FORMS.textproto, "f.yaml")).toEqual(SEQUENCE));
});

describe("binary", () => {
  const bytes = encode("TestSequence", SEQUENCE);

  test("a sequence or a lone test", () => {
    expect(clean(bytes)).toEqual(SEQUENCE);
    expect(clean(encode("DistributedSystemDescription", SEQUENCE.tests[0]))).toEqual(SEQUENCE);
  });

  test("is not taken for text when every byte is printable", () => {
    for (let length = 0; length < 130; length++) {
      const sequence = named("x".repeat(length));
      expect(clean(encode("TestSequence", sequence))).toEqual(sequence);
    }
  });

  test("text that is also valid binary is text", () => {
    const text = `\n#J!\n${'name: "a"'.padEnd(32)}`;
    expect(Buffer.from(encode("TestSequence", named(text.slice(4)))).toString()).toBe(text);
    expect(clean(text)).toEqual(named("a"));
  });

  test("warns of what it does not know", () => {
    expect(load([0x0a, 0x03, 0x98, 0x06, 0x01]).problems).toMatchObject([
      { severity: "warning", message: expect.stringContaining("field 99 of DistributedSystemDescription") },
    ]);
  });

  test("refuses what is cut short, foreign, or results", () => {
    expect(() => load(bytes.subarray(0, -1))).toThrow("cut short");
    expect(() => load("\x7fELF\x02\x01\x01\0\0\0")).toThrow("neither text");
    const results = encode("TestSequenceResults", { test_results: [{ traffic_config: SEQUENCE.tests[0] }] });
    expect(() => load(results)).toThrow("holds results");
    expect(() => load([0xff, 0xfe, 0, 0, 0x23, 0, 0, 0])).toThrow("UTF-32");
  });
});

describe("JSON and YAML", () => {
  test.each([
    ["9223372036854775807", 2n ** 63n - 1n],
    ['"-9223372036854775808"', -(2n ** 63n)],
    ["9.007199254740993e15", 9007199254740993n],
    ["1200e-2", 12n],
  ])("int64 %s is exact", (text, seed) => {
    expect(clean(`{"seed": ${text}}`).tests[0].seed).toBe(seed);
    expect(clean(`seed: ${text}`, "f.yaml").tests[0].seed).toBe(seed);
  });

  test("a bare value for a string keeps its spelling", () => {
    const { attributes } = clean("attributes:\n  a: 1.10\n  b: 007\n  __proto__: no\n").tests[0];
    expect(Object.entries(attributes)).toEqual([
      ["a", "1.10"],
      ["b", "007"],
      ["__proto__", "no"],
    ]);
  });

  test("null is absent, and a map may be a list of entries", () => {
    const { tests } = clean('{"name": null, "services": null, "attributes": [{"key": "k", "value": "v"}]}');
    expect(tests).toEqual([create("DistributedSystemDescription", { attributes: { k: "v" } })]);
  });

  test("reports all bad values", () => {
    const text =
      '{"seed": 1.5, "name": "a", "name": "b",\n"services": [null, [], 3], "attributes": {"k": [], "j": "", "j": ""}}';
    expect(problems(text)).toEqual([
      'f:1:10: "seed" takes a whole number, not 1.5.',
      'f:1:28: "name" is given twice, and holds only one value. Keep one.',
      'f:2:14: "services" takes a group of fields, not an empty value.',
      'f:2:20: "services" takes a group of fields, not a list.',
      'f:2:24: "services" takes a group of fields, not 3.',
      'f:2:48: "k" takes a string, not a list.',
      'f:2:61: The key "j" is given twice in "attributes". Keep one.',
    ]);
  });

  test("anchors and merge keys", () => {
    const { services } = clean("services:\n  - &s {name: a, count: 2}\n  - name: b\n    <<: *s\n").tests[0];
    expect(services).toMatchObject([
      { name: "a", count: 2 },
      { name: "b", count: 2 },
    ]);
  });

  test.each([
    ['{"name": "a"', 'f:1:1: This "{" is never closed'],
    ['{"name": "a" "seed": 1}', 'f:1:14: Expected "," or "}"'],
    ["{\"name\": 'a'}", "double quotes"],
    ['{"name": "C:\\data"}', "invalid escape"],
    ["```json\n{}\n```", "Markdown fence"],
    ["{} {}", "the end of the JSON"],
    ["actions:\n  - predicates:\n    - !slow\n", 'Text that starts with "!" needs quotes'],
    ["services:\n  - name: a\n\tcount: 1\n", "f:3:1: This is not valid YAML"],
    ["services:\n  - &a [*a]\n", "no finished anchor"],
  ])("syntax error in %j", (text, message) => expect(() => load(text)).toThrow(message));
});

describe("limits", () => {
  const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`);
  test.each([
    ["size", () => Buffer.alloc((64 << 20) + 1, " "), "f", "limit of 64 MiB"],
    ["unpacked size", () => Buffer.concat(Array(65).fill(gzipSync(Buffer.alloc(1 << 20)))), "f", "limit of 64 MiB"],
    ["YAML size", () => "#".repeat(5 << 20), "f.yaml", "limit of 4 MiB"],
    ["messages", () => Buffer.alloc(4e6, "0a00", "hex"), "f", "limit of 1 million groups"],
    ["JSON nesting", () => "[".repeat(100_000), "f", "limit of 100 levels"],
    ["YAML flow nesting", () => `a: ${"[".repeat(100_000)}`, "f.yaml", "limit of 100 levels"],
    ["YAML block nesting", () => "- ".repeat(100_000), "f.yaml", "limit of 100 levels"],
    ["aliases", () => `a0: &a0 x\n${levels.join("\n")}`, "f.yaml", "Aliases expand"],
  ])("%s", (_, content, file, message) => expect(() => load(content(), file)).toThrow(message));
});

describe("sequenceFromObject", () => {
  test("takes what JSON does, and messages as they are", () => {
    expect(sequenceFromObject(SEQUENCE)).toEqual(SEQUENCE);
    const { tests } = sequenceFromObject({ defaultProtocol: "tcp", seed: undefined, attributes: new Map([["a", 1]]) });
    expect(tests).toEqual([
      create("DistributedSystemDescription", { default_protocol: "tcp", attributes: { a: "1" } }),
    ]);
  });

  test("names the path of each mistake", () => {
    const value = { seed: 2 ** 60, services: [{}, { cuont: 1 }], attributes: { "a b": new Date(0) } };
    expect(() => sequenceFromObject(value)).toThrow(
      /^tests\[0\]\.seed: .*lost digits.*\ntests\[0\]\.services\[1\]\.cuont: .*\ntests\[0\]\.attributes\["a b"\]: .*a Date\.$/,
    );
    expect(() => sequenceFromObject(undefined)).toThrow("Expected the fields");
    const loop = {};
    loop.tests = [loop, loop];
    expect(() => sequenceFromObject(loop)).toThrow("contain itself");
  });
});

describe("readTestFile", () => {
  test("reads a file, and says why it cannot", async () => {
    const directory = scratch();
    writeFileSync(join(directory, "t"), FORMS.yaml);
    expect((await readTestFile(join(directory, "t"))).sequence).toEqual(SEQUENCE);
    await expect(readTestFile(join(directory, "none"))).rejects.toThrow("there is no such file");
    await expect(readTestFile(directory)).rejects.toThrow("it is a directory");
  });

  test.each(["-", "/dev/stdin"])("reads %s when it is a socket", async (path) => {
    const script = `const { readTestFile } = await import("./dist/formats/test-file.js");
      console.log((await readTestFile("${path}")).sequence.tests[0].name);`;
    const { done } = startProgram(process.execPath, ["--input-type=module", "-e", script], {
      cwd: ROOT,
      input: FORMS.json,
    });
    expect(await done).toMatchObject({ code: 0, stdout: "café\n" });
  });
});
