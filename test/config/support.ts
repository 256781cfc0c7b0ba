import { expect, test } from "vitest";
import { checkSequence } from "../../src/config/check.js";
import { parseText } from "../../src/schema/text/read.js";

export const testOf = (text) => parseText("DistributedSystemDescription", text, "test").message;

/**
 * A sound test in which "client" runs the action "ask", which sends the RPC "query" to "server". Each option is text
 * that goes into one block, or replaces a part of it.
 */
export function sample({
  client = "count: 2",
  server = "count: 3",
  rpc = "",
  ask = "",
  main = 'action_names: "ask"',
  handler = "",
  more = "",
} = {}) {
  return testOf(`
    services { name: "client" ${client} }
    services { name: "server" ${server} }
    rpc_descriptions { name: "query" client: "client" server: "server" ${rpc} }
    actions { name: "ask" rpc_name: "query" ${ask} }
    action_lists { name: "client" ${main} }
    action_lists { name: "query" ${handler} }
    ${more}`);
}

/** Each problem as "severity path: message". */
export function problemsOf(description, options) {
  return checkSequence({ tests: [description] }, options).map(
    ({ severity, path, message }) => `${severity} ${path.slice(2).join(".")}: ${message}`,
  );
}

/** There are exactly these problems. In each, " ... " stands for any text. */
export function expectProblems(description, ...expected) {
  const pattern = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll(" \\.\\.\\. ", ".*");
  expect(problemsOf(description)).toEqual(
    expected.map((text) => expect.stringMatching(new RegExp(`^${pattern(text)}`))),
  );
}

export const activity = (name, kind, settings = {}) =>
  `activity_configs { name: "${name}" activity_settings { name: "activity_func" string_value: "${kind}" }
   ${Object.entries(settings)
     .map(([key, value]) => `activity_settings { name: "${key}" int64_value: ${value} }`)
     .join(" ")} }`;

/** A constraint list of one constraint. */
export const constraint = (text) => `constraint_sets { constraints { ${text} } }`;

export const rackIs = (...racks) =>
  constraint(`attribute_name: "rack" relation: EQUAL string_values: ${JSON.stringify(racks)}`);

/** A test for each row: its name, the options of `sample`, and the problems to expect. */
export function cases(rows) {
  for (const [name, options, ...expected] of rows) test(name, () => expectProblems(sample(options), ...expected));
}
