// A built test as test_builder writes it, and as a message.
import type { DistributedSystemDescription } from "../schema/generated.js";
import { parseText } from "../schema/text/read.js";
import { formatText } from "../schema/text/write.js";
import type { BuiltTest } from "./build-test.js";
import { singleQuote } from "./quote.js";

/** Text whose plain order is that of `sort -V`: numbers by value, and letters ahead of punctuation. */
function versionKey(key: string): string {
  return key.replace(/\d+|[^A-Za-z]/g, (piece) => (/\d/.test(piece) ? piece.padStart(20, "0") : `~${piece}`));
}

/** One `tests { }` block. Each attribute has a line of its own, which people's scripts search for. */
export function testText({ attributes, body, extraContents }: BuiltTest): string {
  const attributeLines = [...attributes]
    .sort(([a], [b]) => (versionKey(a) < versionKey(b) ? -1 : 1))
    .map(([key, value]) => `  attributes: { key: ${singleQuote(key)} value: ${singleQuote(value)} }`);
  const bodyLines = formatText("DistributedSystemDescription", body).trimEnd().split("\n");
  const extraLines = extraContents === undefined ? [] : [extraContents];
  return ["tests {", ...attributeLines, ...bodyLines.map((line) => `  ${line}`), ...extraLines, "}\n"].join("\n");
}

export function testMessage(built: BuiltTest): DistributedSystemDescription {
  if (built.extraContents === undefined) return { ...built.body, attributes: Object.fromEntries(built.attributes) };
  // Alone first, so that a mistake is reported at its line in the user's own text.
  parseText("DistributedSystemDescription", built.extraContents, "extra_test_contents");
  const { message } = parseText("TestSequence", testText(built), `${built.name} with its extra_test_contents`);
  return message.tests[0] as DistributedSystemDescription;
}
