// The reflection protocol itself: one request in, one response out.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs";
import { PROTO_DIRECTORY } from "../schema/root.js";
import { type DescribedFile, describeFiles } from "./file-descriptors.js";

const INVALID_ARGUMENT = 3;
const NOT_FOUND = 5;

/** The two versions of the protocol differ only in their package. */
const protocolIn = (packageName: string): string => `
  syntax = "proto3";
  package ${packageName};
  service ServerReflection {
    rpc ServerReflectionInfo(stream ServerReflectionRequest) returns (stream ServerReflectionResponse);
  }
  message ServerReflectionRequest {
    string host = 1;
    oneof message_request {
      string file_by_filename = 3;
      string file_containing_symbol = 4;
      ExtensionRequest file_containing_extension = 5;
      string all_extension_numbers_of_type = 6;
      string list_services = 7;
    }
  }
  message ExtensionRequest { string containing_type = 1; int32 extension_number = 2; }
  message ServerReflectionResponse {
    string valid_host = 1;
    ServerReflectionRequest original_request = 2;
    oneof message_response {
      FileDescriptorResponse file_descriptor_response = 4;
      ExtensionNumberResponse all_extension_numbers_response = 5;
      ListServiceResponse list_services_response = 6;
      ErrorResponse error_response = 7;
    }
  }
  message FileDescriptorResponse { repeated bytes file_descriptor_proto = 1; }
  message ExtensionNumberResponse { string base_type_name = 1; repeated int32 extension_number = 2; }
  message ListServiceResponse { repeated ServiceResponse service = 1; }
  message ServiceResponse { string name = 1; }
  message ErrorResponse { int32 error_code = 1; string error_message = 2; }`;

interface Request {
  readonly host?: string;
  readonly file_by_filename?: string;
  readonly file_containing_symbol?: string;
  readonly file_containing_extension?: object;
  readonly all_extension_numbers_of_type?: string;
  readonly list_services?: string;
}

export function createAnswerer(
  serviceNames: readonly string[],
  packages: readonly string[],
): (request: Uint8Array) => Uint8Array {
  const sources = new Map<string, string>();
  for (const name of readdirSync(PROTO_DIRECTORY).filter((file) => file.endsWith(".proto"))) {
    sources.set(name, readFileSync(join(PROTO_DIRECTORY, name), "utf8"));
  }
  for (const name of packages) sources.set(`${name.replaceAll(".", "/")}/reflection.proto`, protocolIn(name));
  const files = describeFiles(sources);
  const bySymbol = new Map([...files.values()].flatMap((file) => file.symbols.map((symbol) => [symbol, file])));
  const services = [...serviceNames, ...packages.map((name) => `${name}.ServerReflection`)];

  /** The file comes first, and all that it needs after it, which saves the client a round trip for each. */
  function withImports(file: DescribedFile | undefined, wanted: string): object {
    if (file === undefined) return failure(NOT_FOUND, `There is no ${wanted}.`);
    const needed = new Set([file]);
    for (const { imports } of needed) for (const name of imports) needed.add(files.get(name) as DescribedFile);
    return { file_descriptor_response: { file_descriptor_proto: [...needed].map(({ bytes }) => bytes) } };
  }

  function answer(request: Request): object {
    const { file_by_filename: file, file_containing_symbol: symbol, all_extension_numbers_of_type: type } = request;
    if (file !== undefined) return withImports(files.get(file), `file ${file}`);
    if (symbol !== undefined) return withImports(bySymbol.get(symbol), `symbol ${symbol}`);
    if (request.list_services !== undefined) {
      return { list_services_response: { service: services.map((name) => ({ name })) } };
    }
    // The schema has no extensions.
    if (request.file_containing_extension !== undefined) return failure(NOT_FOUND, "There is no such extension.");
    if (type === undefined) return failure(INVALID_ARGUMENT, "The request asks for nothing.");
    if (!bySymbol.has(type)) return failure(NOT_FOUND, `There is no type ${type}.`);
    return { all_extension_numbers_response: { base_type_name: type } };
  }

  const { root } = protobuf.parse(protocolIn("wire"), { keepCase: true });
  const requestType = root.lookupType("ServerReflectionRequest");
  const responseType = root.lookupType("ServerReflectionResponse");
  return (bytes) => {
    const request: Request = requestType.toObject(requestType.decode(bytes));
    return responseType.encode({ valid_host: request.host, original_request: request, ...answer(request) }).finish();
  };
}

function failure(code: number, message: string): object {
  return { error_response: { error_code: code, error_message: message } };
}
