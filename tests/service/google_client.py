"""Runs Google's Python client against the daemon, changed in nothing but endpoint and credentials.

Usage: google_client.py REPLAN
"""

import re
import runpy
import secrets
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import grpc
from google.api_core import exceptions
from google.auth.credentials import AnonymousCredentials
from google.maps import routeoptimization_v1 as ro
from google.protobuf import text_format
from servers import PATIENCE_S, daemon, free_port

PARENT = "projects/depot"


def rest_client(port: int) -> Any:
    credentials: Any = AnonymousCredentials
    endpoint = {"api_endpoint": f"http://127.0.0.1:{port}"}
    client: Any = ro.RouteOptimizationClient
    return client(credentials=credentials(), transport="rest", client_options=endpoint)


def grpc_client(target: str) -> Any:
    credentials: Any = AnonymousCredentials
    options = [("grpc.default_authority", "localhost"), ("grpc.enable_http_proxy", 0)]
    channel = grpc.insecure_channel(target, options)
    transport: Any = ro.RouteOptimizationClient.get_transport_class("grpc")
    return ro.RouteOptimizationClient(transport=transport(channel=channel, credentials=credentials()))


def request(stops: int = 3, **fields: object) -> Any:
    """Stops on a line, a minute apart; going out and back costs 2 for each."""
    tags = [f"p{number}" for number in range(stops + 1)]
    rows = [{"durations": [{"seconds": 60 * abs(a - b)} for b in range(stops + 1)]} for a in range(stops + 1)]
    model = {
        "shipments": [{"label": tag, "deliveries": [{"tags": [tag]}]} for tag in tags[1:]],
        "vehicles": [{"start_tags": ["p0"], "end_tags": ["p0"], "cost_per_traveled_hour": 60}],
        "duration_distance_matrix_src_tags": tags,
        "duration_distance_matrix_dst_tags": tags,
        "duration_distance_matrices": [{"rows": rows}],
    }
    return ro.OptimizeToursRequest({"parent": PARENT, "label": "line", "model": model, **fields})


def assert_solved(response: Any) -> None:
    assert response.request_label == "line"
    assert sorted(visit.shipment_label for visit in response.routes[0].visits) == [
        "p1",
        "p2",
        "p3",
    ]
    assert abs(response.metrics.total_cost - 6) < 1e-9, response.metrics


def failure(call: Callable[[], object]) -> Any:
    try:
        call()
    except exceptions.GoogleAPICallError as error:
        return error
    raise AssertionError("the call succeeded")


def check_optimize(client: Any) -> None:
    assert_solved(client.optimize_tours(request()))
    endless = request(search_mode="CONSUME_ALL_AVAILABLE_TIME", timeout={"seconds": 1})
    assert_solved(client.optimize_tours(endless, timeout=PATIENCE_S))

    bad = request(stops=120)
    for shipment in bad.model.shipments:
        shipment.penalty_cost = -1
    error = failure(lambda: client.optimize_tours(bad))
    assert isinstance(error, exceptions.BadRequest), repr(error)
    detail = error.details[0]
    field = detail["fieldViolations"][0]["field"] if isinstance(detail, dict) else detail.field_violations[0].field
    assert field == "shipments[0].penaltyCost", field
    bad.solving_mode = "VALIDATE_ONLY"
    assert len(client.optimize_tours(bad).validation_errors) == 100


def check_operations(client: Any, bucket: Path) -> None:
    bucket.mkdir(parents=True)
    (bucket / "in.json").write_text(ro.OptimizeToursRequest.to_json(request()))
    (bucket / "in.txtpb").write_text(text_format.MessageToString(ro.OptimizeToursRequest.pb(request())))

    def uri(name: str) -> dict[str, str]:
        return {"uri": f"gs://{bucket.name}/{name}"}

    def batch(*models: tuple[str, str]) -> Any:
        def form(name: str) -> str:
            return "JSON" if name.endswith(".json") else "PROTO_TEXT"

        configs = [
            {
                "input_config": {
                    "gcs_source": uri(source),
                    "data_format": form(source),
                },
                "output_config": {
                    "gcs_destination": uri(target),
                    "data_format": form(target),
                },
            }
            for source, target in models
        ]
        return client.batch_optimize_tours({"parent": PARENT, "model_configs": configs})

    done = batch(("in.json", "out/a.txtpb"), ("in.txtpb", "out/b.json")).result(PATIENCE_S)
    assert isinstance(done, ro.BatchOptimizeToursResponse)
    assert_solved(text_format.Parse((bucket / "out/a.txtpb").read_text(), ro.OptimizeToursResponse.pb()()))
    assert_solved(ro.OptimizeToursResponse.from_json((bucket / "out/b.json").read_text()))
    assert isinstance(
        failure(lambda: batch(("none.json", "c.json")).result(PATIENCE_S)),
        exceptions.NotFound,
    )
    assert isinstance(failure(lambda: batch(("../in.json", "c.json"))), exceptions.BadRequest)

    assert_solved(client.optimize_tours_long_running(request()).result(PATIENCE_S))
    by_uri = client.optimize_tours_uri({"parent": PARENT, "input": uri("in.txtpb"), "output": uri("d.json")})
    assert by_uri.result(PATIENCE_S).output.uri == uri("d.json")["uri"]
    assert_solved(ro.OptimizeToursResponse.from_json((bucket / "d.json").read_text()))
    assert client.get_operation({"name": by_uri.operation.name}).done
    if client.transport.kind == "grpc":
        # The client has no route for these over REST.
        running = client.optimize_tours_long_running(
            request(stops=12, search_mode="CONSUME_ALL_AVAILABLE_TIME", timeout={"seconds": 900})
        )
        assert running.cancel()
        assert running.cancelled()
        client.transport.operations_client.delete_operation(running.operation.name)
        gone = failure(lambda: client.get_operation({"name": running.operation.name}))
        assert isinstance(gone, exceptions.NotFound)


def check_listing(client: Any) -> None:
    """Over gRPC, since the client has no route for it over REST."""
    started = [client.optimize_tours_long_running(request(parent="projects/listed")) for _ in range(3)]
    for operation in started:
        operation.result(PATIENCE_S)
    listed = client.transport.operations_client.list_operations("projects/listed", "done=true")
    assert [own.name for own in listed] == sorted(own.operation.name for own in started)


def check_manual(folder: Path, port: int) -> None:
    """Runs the manual's recipes as they are written, with an answer beyond gRPC's default limit."""
    manual = (Path(__file__).parents[2] / "docs/google.md").read_text()
    manual = manual.replace("127.0.0.1:8470", f"127.0.0.1:{port}").replace("/srv/depot", str(folder))
    (folder / "recipes.py").write_text("".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)))
    names = runpy.run_path(str(folder / "recipes.py"), {"request": request()})
    assert_solved(names["response"])
    assert names["client"].transport.kind == "grpc"
    large = request(stops=50)
    for shipment in large.model.shipments:
        shipment.label += "." * 100_000
    assert ro.OptimizeToursResponse.pb(names["client"].optimize_tours(large)).ByteSize() > 4 << 20
    operation = names["client"].optimize_tours_long_running(large)
    assert len(operation.result(PATIENCE_S).routes[0].visits) == 50


def check_token(client: Any, token: str) -> None:
    metadata = [("authorization", f"Bearer {token}")]
    assert_solved(client.optimize_tours(request(), metadata=metadata))
    name = client.optimize_tours_long_running(request(), metadata=metadata).operation.name
    assert client.get_operation({"name": name}, metadata=metadata).name == name


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, port = Path(scratch), free_port()
        with daemon(sys.argv[1], folder, port):
            clients = {
                "rest": rest_client(port),
                "grpc-tcp": grpc_client(f"127.0.0.1:{port}"),
                "grpc-socket": grpc_client(f"unix:{folder}/replan.sock"),
            }
            for name, client in clients.items():
                check_optimize(client)
                check_operations(client, folder / "buckets" / name)
                print(f"Google's client works over {name}")
            # Beyond the 4 MiB at which gRPC servers stop by default.
            large = request(stops=1000, solving_mode="VALIDATE_ONLY")
            assert ro.OptimizeToursRequest.pb(large).ByteSize() > 4 << 20
            assert not clients["grpc-socket"].optimize_tours(large).validation_errors
            check_listing(clients["grpc-tcp"])
            check_manual(folder, port)

        token = secrets.token_hex()
        (folder / "token").write_text(token)
        with daemon(sys.argv[1], folder, port, 'token_file = "token"'):
            check_token(rest_client(port), token)
            over_tcp = grpc_client(f"127.0.0.1:{port}")
            check_token(over_tcp, token)
            assert isinstance(failure(lambda: over_tcp.optimize_tours(request())), exceptions.Unauthenticated)
            print("and with a token")


if __name__ == "__main__":
    main()
