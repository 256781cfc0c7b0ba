"""Sends RunTestSequence with classes that protoc made from proto/, and prints what it reads in the result."""
import json
import sys

classes, address = sys.argv[1:]
sys.path.insert(0, classes)

import distbench_pb2
import grpc
from google.protobuf import text_format

sequence = text_format.Parse(sys.stdin.read(), distbench_pb2.TestSequence())
with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
    run = channel.unary_unary(
        "/distbench.DistBenchTestSequencer/RunTestSequence",
        request_serializer=distbench_pb2.TestSequence.SerializeToString,
        response_deserializer=distbench_pb2.TestSequenceResults.FromString,
    )
    (result,) = run(sequence, timeout=60).test_results

samples = result.service_logs.instance_logs["client/0"].peer_logs["server/0"].rpc_logs[0].successful_rpc_samples
print(json.dumps({
    "samples": len(samples),
    "sizes": sorted({(sample.request_size, sample.response_size) for sample in samples}),
    "timed": all(sample.latency_ns > 0 and sample.start_timestamp_ns > 10**18 for sample in samples),
    "placed": sorted(result.placement.service_endpoints),
    "summary": "\n".join(result.log_summary),
}))
