// Makes the FileDescriptorProto that protoc would. protobufjs's own merges a package into one file and misnames the
// entry types of maps, which a strict descriptor pool refuses.
import protobuf from "protobufjs";
import descriptor from "protobufjs/ext/descriptor.js";

export interface DescribedFile {
  /** An encoded FileDescriptorProto. */
  readonly bytes: Uint8Array;
  readonly imports: readonly string[];
  /** The full name of everything that it defines. */
  readonly symbols: readonly string[];
}

type Options = Record<string, unknown> | undefined;

/** Describes a set of .proto files, given as name and text, that import only each other. */
export function describeFiles(sources: ReadonlyMap<string, string>): ReadonlyMap<string, DescribedFile> {
  const root = new protobuf.Root();
  const parsed = [...sources].map(([name, text]) => {
    protobuf.parse(text, root, { keepCase: true });
    // Files of one package share a namespace, so only a parse of the file alone tells what is its own.
    const alone = protobuf.parse(text, { keepCase: true });
    const packageName = alone.package ?? "";
    const { options, nestedArray } = alone.root.define(packageName);
    const members = nestedArray.map((member) => root.lookup(member.fullName) as protobuf.ReflectionObject);
    const proto3 = /^\s*syntax\s*=\s*"proto3"/m.test(text);
    return { name, packageName, members, options, proto3, imports: alone.imports ?? [] };
  });
  root.resolveAll();

  const type = descriptor.FileDescriptorProto;
  return new Map(
    parsed.map(({ name, packageName, members, options, proto3, imports }) => {
      const file = type.fromObject({
        name,
        package: packageName,
        dependency: imports,
        messageType: only(members, protobuf.Type).map(describeMessage),
        enumType: only(members, protobuf.Enum).map(describeEnum),
        service: only(members, protobuf.Service).map(describeService),
        options: describeOptions(options),
        syntax: proto3 ? "proto3" : undefined,
      });
      return [name, { bytes: type.encode(file).finish(), imports, symbols: members.flatMap(symbolsOf) }];
    }),
  );
}

function only<T>(members: readonly unknown[], kind: abstract new (...args: never[]) => T): T[] {
  return members.filter((member): member is T => member instanceof kind);
}

function symbolsOf(member: protobuf.ReflectionObject): string[] {
  const name = member.fullName.slice(1);
  if (member instanceof protobuf.Enum) {
    // As in C++, the values of an enum are its siblings.
    return [name, ...Object.keys(member.values).map((value) => `${member.parent?.fullName.slice(1)}.${value}`)];
  }
  if (member instanceof protobuf.Service) return [name, ...member.methodsArray.flatMap(symbolsOf)];
  if (!(member instanceof protobuf.Type)) return [name];
  const entries = member.fieldsArray.filter((field) => field.map).map((field) => `${name}.${entryName(field)}`);
  return [
    name,
    ...entries,
    ...[...member.fieldsArray, ...member.oneofsArray, ...member.nestedArray].flatMap(symbolsOf),
  ];
}

function describeMessage(message: protobuf.Type): object {
  const reserved = message.reserved ?? [];
  return {
    name: message.name,
    field: message.fieldsArray.map((field) => describeField(message, field)),
    nestedType: [
      ...only(message.nestedArray, protobuf.Type).map(describeMessage),
      ...only(message.fieldsArray, protobuf.MapField).map(describeMapEntry),
    ],
    enumType: only(message.nestedArray, protobuf.Enum).map(describeEnum),
    oneofDecl: message.oneofsArray.map(({ name }) => ({ name })),
    reservedName: reserved.filter((item) => typeof item === "string"),
    reservedRange: reserved.flatMap((item) =>
      typeof item === "string" ? [] : { start: item[0], end: (item[1] ?? 0) + 1 },
    ),
    options: describeOptions(message.options),
  };
}

function describeField(message: protobuf.Type, field: protobuf.Field): object {
  const { default: fallback, ...options } = field.options ?? {};
  const singular = field.required ? "LABEL_REQUIRED" : "LABEL_OPTIONAL";
  return {
    name: field.name,
    jsonName: camelCase(field.name),
    number: field.id,
    label: field.repeated || field.map ? "LABEL_REPEATED" : singular,
    ...(field.map ? { type: "TYPE_MESSAGE", typeName: `${message.fullName}.${entryName(field)}` } : typeOf(field)),
    defaultValue: fallback === undefined ? undefined : String(fallback),
    oneofIndex: field.partOf ? message.oneofsArray.indexOf(field.partOf) : undefined,
    options: describeOptions(options),
  };
}

function typeOf({ type, resolvedType }: Pick<protobuf.FieldBase, "type" | "resolvedType">): object {
  if (resolvedType === null) return { type: `TYPE_${type.toUpperCase()}` };
  return {
    type: resolvedType instanceof protobuf.Enum ? "TYPE_ENUM" : "TYPE_MESSAGE",
    typeName: resolvedType.fullName,
  };
}

function describeMapEntry(map: protobuf.MapField): object {
  const label = "LABEL_OPTIONAL";
  return {
    name: entryName(map),
    field: [
      { name: "key", jsonName: "key", number: 1, label, ...typeOf({ type: map.keyType, resolvedType: null }) },
      { name: "value", jsonName: "value", number: 2, label, ...typeOf(map) },
    ],
    options: { mapEntry: true },
  };
}

function describeEnum({ name, values, options }: protobuf.Enum): object {
  const value = Object.entries(values).map(([key, number]) => ({ name: key, number }));
  return { name, value, options: describeOptions(options) };
}

function describeService(service: protobuf.Service): object {
  return {
    name: service.name,
    method: service.methodsArray.map((method) => ({
      name: method.name,
      inputType: method.resolvedRequestType?.fullName,
      outputType: method.resolvedResponseType?.fullName,
      clientStreaming: method.requestStream || undefined,
      serverStreaming: method.responseStream || undefined,
      // Every method in proto/ ends in {}, which to protoc is an empty block of options.
      options: describeOptions(method.options) ?? {},
    })),
    options: describeOptions(service.options),
  };
}

function describeOptions(options: Options): Options {
  const entries = Object.entries(options ?? {}).map(([name, value]) => [camelCase(name), value]);
  return entries.length === 0 ? undefined : Object.fromEntries(entries);
}

const camelCase = (name: string): string => name.replace(/_+(.?)/g, (_, next: string) => next.toUpperCase());

const entryName = ({ name }: protobuf.FieldBase): string => `${camelCase(`_${name}`)}Entry`;
