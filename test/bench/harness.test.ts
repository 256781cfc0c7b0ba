import { expect, test } from "vitest";
import { alternate, expectCount } from "../../bench/harness/case.js";
import { parseOptions } from "../../bench/harness/options.js";
import { compare, isMet, ratioOf } from "../../bench/harness/rows.js";

test("contenders take turns, and each figure has its own median", async () => {
  const giving =
    (...runs) =>
    async () =>
      runs.shift();
  const order = [];
  const medians = await alternate(
    { rounds: 3, record: ({ contender }) => order.push(contender) },
    {
      a: giving({ x: 100, y: 1 }, { x: 9, y: 2 }, { x: 20, y: 3 }),
      missing: undefined,
      b: giving({ x: 5, y: 9 }, { x: 5, y: 7 }, { x: 1, y: 8 }),
    },
  );
  expect(order.join("")).toBe("ababab");
  expect([...medians("x"), ...medians("y")].join(" ")).toBe("a,20 b,5 a,2 b,8");
});

test("a target is judged on the ratio, and not at all without its other side", () => {
  const values = new Map(Object.entries({ ours: 50, slow: 5, broken: Number.NaN, lone: 7 }));
  const rows = compare("rate", values, [
    ["ours", "slow", { least: 10 }],
    ["ours", "slow", { most: 9.9 }],
    ["ours", "broken", { most: 1 }],
    ["ours", "absent", { least: 1 }],
    ["lone", "absent", { least: 1 }],
    ["absent", "ours", { least: 1 }],
  ]);
  expect(rows.map((row) => [row.of, ratioOf(row), isMet(row)])).toEqual([
    ["ours", 10, true],
    ["ours", 10, false],
    ["ours", Number.NaN, false],
    ["lone", undefined, undefined],
  ]);
});

test("a wrong count or flag is named", () => {
  expect(() => expectCount("Calls", 89, 90)).toThrow("Calls: counted 89, and it should be 90.");
  const cases = [{ name: "clique", summary: "" }];
  expect(() => parseOptions(["--only=cliqeu"], cases)).toThrow('Did you mean "clique"?');
  expect(() => parseOptions(["--seconds=soon"], cases)).toThrow("--seconds must be a number");
  expect(() => parseOptions(["--peer=/"], cases)).toThrow("cannot be run");
});
