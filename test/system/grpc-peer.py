"""An echo peer on gRPC's C core. `server ALGORITHM` prints its port; `client ALGORITHM PORT` prints what it saw."""

import json
import random
import sys
from concurrent import futures

import grpc

OPTIONS = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]


def echo(request, context):
    if request == b"fail":
        context.abort(grpc.StatusCode.FAILED_PRECONDITION, "café 100%")
    return request


def serve(compression):
    options = OPTIONS + [("grpc.max_concurrent_streams", 5), ("grpc.max_connection_age_ms", 300)]
    server = grpc.server(futures.ThreadPoolExecutor(4), options=options, compression=compression)
    methods = {"Echo": grpc.unary_unary_rpc_method_handler(echo)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("test.Service", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"port {port}.", flush=True)
    server.wait_for_termination(120)


def call(compression, port):
    requests = [random.Random(1).randbytes(size) for size in (0, 1, 16380, 70000, 5000000)] + [b"ab" * 50000]
    requests += [b"%d" % index for index in range(500)]
    with grpc.insecure_channel(f"127.0.0.1:{port}", OPTIONS, compression) as channel:
        method = channel.unary_unary("/test.Service/Echo")
        calls = [method.future(request, timeout=80, metadata=[("id-bin", request[:9])]) for request in requests]
        echoed = sum(each.result() == request for each, request in zip(calls, requests))
        missing = channel.unary_unary("/no/Such").future(b"", timeout=80)
        too_large = method.future(random.Random(2).randbytes(7000000), timeout=80)
        print(json.dumps({"echoed": echoed, "missing": missing.code().name, "too_large": too_large.code().name}))


if __name__ == "__main__":
    {"server": serve, "client": call}[sys.argv[1]](grpc.Compression(int(sys.argv[2])), *sys.argv[3:])
