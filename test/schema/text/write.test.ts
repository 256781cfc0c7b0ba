import { expect, test } from "vitest";
import { formatFloat } from "../../../src/schema/text/floats.js";
import { formatText } from "../../../src/schema/text/write.js";

test("prints fields by number, maps by key, and strings with C escapes", () => {
  const message = {
    attributes: { "😀": "", "\uffff": "", 10: "", 9: "" },
    name: "é\n\t\r'\"\\\x7f\0?",
    overload_limits: {},
    services: [{ multi_server_channels: [{ selected_instances: [2, -1] }] }],
  };
  const entry = (key) => `attributes {\n  key: "${key}"\n  value: ""\n}\n`;
  expect(formatText("DistributedSystemDescription", message)).toBe(
    "services {\n  multi_server_channels {\n    selected_instances: 2\n    selected_instances: -1\n  }\n}\n" +
      `${String.raw`name: "\303\251\n\t\r\'\"\\\177\000?"`}\n` +
      ["10", "9", "\\357\\277\\277", "\\360\\237\\230\\200"].map(entry).join("") +
      "overload_limits {\n}\n",
  );
});

test("sorts integer keys as numbers", () => {
  const text = formatText("PeerPerformanceLog", { rpc_logs: { 10: {}, 9: {}, "-1": {} } });
  expect(text.match(/key: .*/g)).toEqual(["key: -1", "key: 9", "key: 10"]);
});

test.each([
  [0.1, "float", "0.1"],
  [1 / 3, "float", "0.333333343"],
  [2 ** -14, "float", "6.10351562e-05"],
  [100000, "float", "100000"],
  [1e6, "float", "1e+06"],
  [1234567, "float", "1234567"],
  [0.0001, "float", "0.0001"],
  [2 ** -149, "float", "1.40129846e-45"],
  [0.1 + 0.2, "double", "0.30000000000000004"],
  [1 / 3, "double", "0.33333333333333331"],
  [1e15, "double", "1e+15"],
  [-1.5e-100, "double", "-1.5e-100"],
  [-0, "double", "-0"],
  [-Infinity, "double", "-inf"],
  [Number.NaN, "float", "nan"],
])("prints %d as a %s", (value, type, text) => expect(formatFloat(value, type)).toBe(text));
