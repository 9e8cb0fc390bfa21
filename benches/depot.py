"""The real daemon in a scratch folder, and a day that is played against it."""

import http.client
import json
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import instances
from instances import Json


class Connection(http.client.HTTPConnection):
    def __init__(self, path: Path) -> None:
        super().__init__("localhost")
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(60)
        self.sock.connect(str(path))


class Depot:
    def __init__(self, folder: Path, pid: int) -> None:
        self.folder, self.pid = folder, pid
        self.files = self.events = 0

    def ask(self, path: str, body: str | None = None) -> http.client.HTTPResponse:
        connection = Connection(self.folder / "replan.sock")
        connection.request("GET" if body is None else "POST", path, body, headers={"Connection": "close"})
        response = connection.getresponse()
        if response.status != http.HTTPStatus.OK:
            raise RuntimeError(f"{path}: {response.read().decode()}")
        return response

    def get(self, path: str) -> Json:
        answer: Json = json.loads(self.ask(path).read())
        return answer

    def write(self, *events: Json) -> Path:
        """A file that the daemon leaves alone until it is released."""
        self.files += 1
        self.events += len(events)
        path = self.folder / "inbox" / f"{self.files:06}.json.tmp"
        path.write_text(json.dumps(events[0] if len(events) == 1 else events, separators=(",", ":")))
        return path

    def release(self, *paths: Path) -> float:
        """Seconds from the first file's arrival until all of a plan that knows every event so far has been read."""
        began = time.perf_counter()
        for path in paths:
            path.rename(path.with_suffix(""))
        self.ask(f"/v1/plan?event={self.events}").read()
        return time.perf_counter() - began

    def post(self, event: Json) -> float:
        """Seconds from the post until its vehicle's route, or a new order's place, has been read from the new plan."""
        self.events += 1
        about = f"routes/{event['vehicle']}" if "vehicle" in event else f"shipments/{event['shipment']['label']}"
        began = time.perf_counter()
        self.ask("/v1/events", json.dumps(event)).read()
        self.ask(f"/v1/{about}?event={self.events}").read()
        return time.perf_counter() - began

    def settled(self) -> Json:
        return self.get(f"/v1/plan?event={self.events}&settled=true")

    def megabytes(self, field: str) -> float:
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024

    def processor_s(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def running(binary: Path, settings: str) -> Iterator[Depot]:
    """The folder is on the disk of the working directory, since a temporary one may be in memory."""
    with tempfile.TemporaryDirectory(dir=".") as name:
        Path(name, "replan.toml").write_text(f'clock = "events"\n{settings}\n[log]\nlevel = "error"\n')
        with started(binary, Path(name)) as daemon:
            yield daemon


@contextmanager
def started(binary: Path, folder: Path) -> Iterator[Depot]:
    with subprocess.Popen([binary, "run", "--config", folder / "replan.toml"]) as daemon:
        try:
            while not (folder / "replan.sock").exists() and daemon.poll() is None:
                time.sleep(0.001)
            yield Depot(folder, daemon.pid)
        finally:
            daemon.terminate()


class Script:
    """A day whose drivers keep to the first plan, and of whose orders some come in while it runs."""

    def __init__(self, request: Json, late_orders: int) -> None:
        shipments = request["model"]["shipments"]
        self.orders = shipments[:late_orders]
        self.opening = {
            "type": "day_started",
            "time": instances.moment(0),
            "request": request | {"model": request["model"] | {"shipments": shipments[late_orders:]}},
        }
        self.now = self.opening["time"]
        self.reports: list[Json] = []

    def follow(self, plan: Json) -> None:
        for route in plan["response"]["routes"]:
            for visit, leaving in zip(route.get("visits", []), route.get("transitions", [])[1:], strict=True):
                report = {"type": "visit_completed", "vehicle": route["vehicleLabel"], "time": leaving["startTime"]}
                if not visit.get("isPickup"):
                    self.reports.append(report | {"shipment": visit["shipmentLabel"], "kind": "delivery"})
        self.reports.sort(key=lambda report: datetime.fromisoformat(report["time"]), reverse=True)

    def report(self) -> Json:
        self.now = self.reports[-1]["time"]
        return self.reports.pop()

    def order(self) -> Json:
        return {"type": "shipment_added", "time": self.now, "shipment": self.orders.pop()}

    def delay(self) -> Json:
        return {"type": "vehicle_delayed", "time": self.now, "vehicle": self.reports[-1]["vehicle"], "delay": "300s"}

    def mixed(self, number: int) -> Json:
        """Of ten events, one is a new order and one a delay."""
        return {0: self.order, 5: self.delay}.get(number % 10, self.report)()
