"""Drive a request of deliveries through a daemon's inbox to its last delivery.

    real_day.py REPLAN REQUEST AUDIT

A fifth of the orders arrive during the day, drivers run early and late, and the daemon is killed halfway.
Every plan is held against what was reported, and every twentieth against the audit.
"""

import http.client
import json
import random
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

Json = dict[str, Any]
Stop = tuple[str, bool, int]  # label, whether it is a pickup, start

CONFIG = """
clock = "events"
departures = "reported"
search = { first_plan = "2s", improve = "20ms" }
log.level = "warn"
"""
NOTICE_S = 3 * 3600
AUDIT_EVERY = 20


def seconds(text: str) -> int:
    return int(datetime.fromisoformat(text).timestamp())


def timestamp(unix_s: int) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat()


class Daemon:
    def __init__(self, replan: str, folder: Path) -> None:
        self.folder = folder
        (folder / "replan.toml").write_text(CONFIG)
        self.command = [replan, "run", "--config", str(folder / "replan.toml")]
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(self.command)
        while True:
            try:
                self.get("/v1/status")
                return
            except OSError:
                assert self.process.poll() is None, "the daemon did not start"
                time.sleep(0.02)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def get(self, path: str) -> Json:
        body: Json = json.loads(self.text(path))
        return body

    def text(self, path: str) -> str:
        with socket.socket(socket.AF_UNIX) as stream:
            stream.connect(str(self.folder / "replan.sock"))
            connection = http.client.HTTPConnection("localhost")
            connection.sock = stream
            connection.request("GET", path)
            answer = connection.getresponse()
            body = answer.read().decode()
        assert answer.status == 200, f"{path}: {body}"
        return body

    def drop(self, number: int, event: Json) -> None:
        draft = self.folder / "inbox" / "event.tmp"
        draft.write_text(json.dumps(event))
        draft.rename(draft.with_name(f"{number:05}.json"))

    def audit(self, script: str, plan: Json) -> None:
        request, response = self.folder / "request.json", self.folder / "response.json"
        request.write_text(json.dumps(self.get(f"/v1/plan/request?version={plan['version']}")))
        response.write_text(json.dumps(plan["response"]))
        command = [sys.executable, "-B", script, str(request), str(response), "--history", "--loads", "separate"]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        assert result.returncode == 0, f"plan {plan['version']}:\n{result.stdout}{result.stderr}"


@dataclass
class Fleet:
    """What the drivers know."""

    now_s: int
    service_s: dict[str, int]
    reported: dict[str, list[Stop]] = field(default_factory=dict)
    free_s: dict[str, int] = field(default_factory=dict)
    van_by_parcel: dict[str, str] = field(default_factory=dict)

    def duration_s(self, stop: Stop) -> int:
        return 0 if stop[1] else self.service_s[stop[0]]

    def check(self, routes: dict[str, list[Stop]]) -> None:
        for van, reported in self.reported.items():
            assert routes[van][: len(reported)] == reported, f"a reported visit of {van} has moved"
        planned = {label: van for van, stops in routes.items() for label, is_pickup, _ in stops if not is_pickup}
        for parcel, van in self.van_by_parcel.items():
            assert planned.get(parcel) == van, f"{parcel} has left {van} on the road"
        for van, stops in routes.items():
            for stop in stops[len(self.reported.get(van, [])) :]:
                assert stop[2] + self.duration_s(stop) >= self.now_s, f"{stop} is planned in the past"
                has_goods = van not in self.reported or stop[0] in self.van_by_parcel
                assert has_goods or any(other[:2] == (stop[0], True) for other in stops), f"{stop} is not fetched"

    def next_move(self, routes: dict[str, list[Stop]], starts: dict[str, int]) -> tuple[int, str] | None:
        moves = [(start_s, van) for van, start_s in starts.items() if van not in self.reported and routes[van]]
        for van, reported in self.reported.items():
            moves += [(stop[2] + self.duration_s(stop), van) for stop in routes[van][len(reported) :][:1]]
        return min(moves, default=None)

    def report(self, van: str, stops: list[Stop], due_s: int) -> Json:
        if van not in self.reported:
            self.now_s = self.free_s[van] = max(self.now_s, due_s)
            self.reported[van] = []
            fetched = {label for label, is_pickup, _ in stops if is_pickup}
            self.van_by_parcel |= {label: van for label, _, _ in stops if label not in fetched}
            return {"type": "vehicle_departed", "time": timestamp(self.now_s), "vehicle": van}
        stop = stops[len(self.reported[van])]
        end_s = max(self.now_s, due_s + random.randint(-60, 120), self.free_s[van] + self.duration_s(stop))
        self.now_s = self.free_s[van] = end_s
        self.reported[van].append((stop[0], stop[1], end_s - self.duration_s(stop)))
        self.van_by_parcel[stop[0]] = van
        return {
            "type": "visit_completed",
            "time": timestamp(end_s),
            "startTime": timestamp(end_s - self.duration_s(stop)),
            "vehicle": van,
            "shipment": stop[0],
            "kind": "pickup" if stop[1] else "delivery",
        }


def hold_back(model: Json) -> list[tuple[int, Json]]:
    """Take out a fifth of the orders, of those that close last, each with the time at which it arrives."""

    def closes_s(order: Json) -> int:
        return seconds(order["deliveries"][0]["timeWindows"][0]["endTime"])

    orders, dawn_s = model["shipments"], seconds(model["globalStartTime"])
    later = random.sample(sorted(orders, key=closes_s)[len(orders) // 2 :], len(orders) // 5)
    model["shipments"] = [order for order in orders if order not in later]
    arrivals = [(random.randint(dawn_s, max(dawn_s, closes_s(order) - NOTICE_S)), order) for order in later]
    return sorted(arrivals, key=lambda arrival: arrival[0])


def drive(daemon: Daemon, request: Json, audit: str) -> None:
    model = request["model"]
    service_s = {order["label"]: int(order["deliveries"][0]["duration"][:-1]) for order in model["shipments"]}
    fleet, arrivals = Fleet(seconds(model["globalStartTime"]), service_s), hold_back(model)
    event, number = request, 0
    while True:
        number += 1
        daemon.drop(number, event)
        if number == len(service_s) // 2:
            daemon.kill()
            daemon.start()
        plan = daemon.get(f"/v1/plan?event={number}&settled=true&timeout=60s")
        routes, starts = {}, {}
        for route in plan["response"]["routes"]:
            visits = [visit for visit in route.get("visits", []) if not visit["shipmentLabel"].startswith("~")]
            stops = [(v["shipmentLabel"], v.get("isPickup", False), seconds(v["startTime"])) for v in visits]
            routes[route["vehicleLabel"]] = stops
            if stops:
                starts[route["vehicleLabel"]] = seconds(route["vehicleStartTime"])
        fleet.check(routes)
        move = fleet.next_move(routes, starts)
        if number % AUDIT_EVERY == 1 or not move:
            daemon.audit(audit, plan)
        if arrivals and (not move or arrivals[0][0] <= move[0]):
            arrives_s, order = arrivals.pop(0)
            fleet.now_s = max(fleet.now_s, arrives_s)
            event = {"type": "shipment_added", "time": timestamp(fleet.now_s), "shipment": order}
        elif move:
            event = fleet.report(move[1], routes[move[1]], move[0])
        else:
            break
    delivered = {label for stops in fleet.reported.values() for label, is_pickup, _ in stops if not is_pickup}
    assert delivered == set(service_s), f"never delivered: {sorted(set(service_s) - delivered)}"
    assert not list((daemon.folder / "rejected").iterdir())
    assert "replan_plans_withheld_total 0" in daemon.text("/metrics")
    print(f"{len(delivered)} orders delivered in {number} events and {plan['version']} plans; {len(plan['late'])} late")


def main() -> None:
    replan, request, audit = sys.argv[1:]
    random.seed(1)
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(replan, Path(folder))
        try:
            drive(daemon, json.loads(Path(request).read_text()), audit)
        finally:
            daemon.kill()


if __name__ == "__main__":
    main()
