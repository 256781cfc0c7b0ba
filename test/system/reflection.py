"""Fetches a server's schema by reflection, as grpc_cli does, and compares it with a descriptor set from protoc.

Usage: reflection.py ADDRESS VERSION DESCRIPTOR_SET. Prints what it found as JSON.
"""
import difflib
import json
import sys

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, empty_pb2, message_factory, text_format, unknown_fields

address, version, expected_path = sys.argv[1:]
package = f"grpc.reflection.{version}"
channel = grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])
info = channel.stream_stream(f"/{package}.ServerReflection/ServerReflectionInfo")

# Field numbers of the protocol, read without a schema so that nothing rests on the server's own description of it.
BY_FILENAME, BY_SYMBOL, LIST_SERVICES = 3, 4, 7
FILES, SERVICES = 4, 6


def fields(data, number):
    parsed = unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(data))
    return [field.data for field in parsed if field.field_number == number]


def ask(kind, text, answer):
    (response,) = info(iter([bytes([kind << 3 | 2, len(text)]) + text.encode()]), timeout=60)
    (body,) = fields(response, answer)
    return fields(body, 1)


def files_for(kind, text):
    return [descriptor_pb2.FileDescriptorProto.FromString(data) for data in ask(kind, text, FILES)]


services = [fields(entry, 1)[0].decode() for entry in ask(LIST_SERVICES, "", SERVICES)]
served = {file.name: file for service in services for file in files_for(BY_SYMBOL, service)}
pool = descriptor_pool.DescriptorPool()


def add(name):
    for dependency in served[name].dependency:
        add(dependency)
    pool.AddSerializedFile(served[name].SerializeToString())


for name in served:
    add(name)

differences = []
with open(expected_path, "rb") as stream:
    expected = descriptor_pb2.FileDescriptorSet.FromString(stream.read()).file
for file in expected:
    ours = files_for(BY_FILENAME, file.name)[0]
    differences += difflib.unified_diff(str(file).splitlines(), str(ours).splitlines(), file.name, "served")

factory = message_factory.MessageFactory(pool)
sequence = factory.GetPrototype(pool.FindMessageTypeByName("distbench.TestSequence"))()
text_format.Parse('tests { attributes { key: "a" value: "b" } actions { rpc_name: "r" } }', sequence)
request = factory.GetPrototype(pool.FindMessageTypeByName(f"{package}.ServerReflectionRequest"))(list_services="")
response = factory.GetPrototype(pool.FindMessageTypeByName(f"{package}.ServerReflectionResponse"))
(listing,) = info(iter([request.SerializeToString()]), timeout=60)

print(json.dumps({
    "services": services,
    "services_by_own_schema": [entry.name for entry in response.FromString(listing).list_services_response.service],
    "compared": sorted(file.name for file in expected),
    "differences": differences,
    "attributes": dict(sequence.tests[0].attributes),
    "action": sequence.tests[0].actions[0].WhichOneof("action"),
    "default_protocol": sequence.tests[0].default_protocol,
}))
