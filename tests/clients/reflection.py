"""A gRPC client that knows only what reflection tells it. It prints what it finds, as JSON.

python reflection.py 127.0.0.1:26664
"""

import json
import sys
from typing import Any

import grpc
from google.protobuf import json_format, message_factory
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

HEIGHT = "x-cosmos-block-height"

channel = grpc.insecure_channel(sys.argv[1], options=[("grpc.enable_http_proxy", 0)])
database = ProtoReflectionDescriptorDatabase(channel)
pool = DescriptorPool(database)


def call(service: str, name: str, request: dict[str, object], height: str = "0") -> Any:  # noqa: ANN401
    """The answer with the height that it holds for, or the name of the status."""
    method = pool.FindServiceByName(service).methods_by_name[name]
    message = json_format.ParseDict(request, message_factory.GetMessageClass(method.input_type)())
    stub = channel.unary_unary(f"/{service}/{name}")
    try:
        answer, outcome = stub.with_call(message.SerializeToString(), metadata=[(HEIGHT, height)])
    except grpc.RpcError as error:
        return error.code().name
    decoded = message_factory.GetMessageClass(method.output_type).FromString(answer)
    fields = json_format.MessageToDict(decoded, descriptor_pool=pool)
    return {**fields, HEIGHT: dict(outcome.initial_metadata())[HEIGHT]}


services = list(database.get_services())
nobody = "cosmos1qqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqnrql8a"
report = {
    "services": [pool.FindServiceByName(service).full_name for service in services],
    "shares": call("tenderstake.v1.Query", "Shares", {}, height="2"),
    "statuses": [
        call("cosmos.auth.v1beta1.Query", "Account", {"address": nobody}),
        call("cosmos.auth.v1beta1.Query", "Account", {"address": "test"}),
        call("cosmos.auth.v1beta1.Query", "AccountAddressByID", {}),
        call("cosmos.auth.v1beta1.Query", "Account", {"address": "x" * (1 << 20)}),
        call("tenderstake.v1.Query", "Shares", {}, height="99999999"),
    ],
}
print(json.dumps(report))
