// @ts-check
// Writes src/schema/generated.ts from proto/. With --check, only says whether that file is current.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import protobuf from "protobufjs";

const protoDirectory = new URL("../proto/", import.meta.url);
const output = new URL("../src/schema/generated.ts", import.meta.url);

/** @type {Record<string, string>} */
const SCALARS = {
  string: "string",
  bool: "boolean",
  bytes: "Uint8Array",
  int64: "bigint",
  fixed64: "bigint",
  int32: "number",
  fixed32: "number",
  float: "number",
  double: "number",
};

/** @param {protobuf.Field} field @returns {string} */
function member(field) {
  const { resolvedType } = field;
  const isEnum = resolvedType instanceof protobuf.Enum;
  const value = isEnum
    ? Object.keys(resolvedType.values)
        .map((name) => `"${name}"`)
        .join(" | ")
    : (resolvedType?.name ?? SCALARS[field.type]);
  if (value === undefined) throw new Error(`no TypeScript type for ${field.fullName}`);
  if (field.map) return `  ${field.name}: Record<string, ${value}>;`;
  if (field.repeated) return `  ${field.name}: ${isEnum ? `(${value})` : value}[];`;
  return `  ${field.name}?: ${value};`;
}

const files = readdirSync(protoDirectory).filter((name) => name.endsWith(".proto"));
const root = new protobuf.Root().loadSync(
  files.map((name) => fileURLToPath(new URL(name, protoDirectory))),
  { keepCase: true },
);
root.resolveAll();
const types = /** @type {protobuf.Namespace} */ (root.lookup("distbench")).nestedArray
  .filter((item) => item instanceof protobuf.Type)
  .sort((a, b) => (a.name < b.name ? -1 : 1));

const text = [
  "// Made from proto/ by `npm run generate`. Do not edit.\n",
  ...types.map((type) => `export interface ${type.name} {\n${type.fieldsArray.map(member).join("\n")}\n}\n`),
  `export interface Messages {\n${types.map(({ name }) => `  ${name}: ${name};`).join("\n")}\n}\n`,
].join("\n");

if (!process.argv.includes("--check")) {
  writeFileSync(output, text);
} else if (readFileSync(output, "utf8") !== text) {
  console.error("src/schema/generated.ts is older than proto/. Run `npm run generate`.");
  process.exit(1);
}
