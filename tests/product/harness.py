"""What the checks beside this file share: a daemon in a scratch folder, days to feed it, and a stand-in for OSRM."""

import http.client
import http.server
import json
import math
import os
import random
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

REPLAN = os.environ["REPLAN"]
PATIENCE_S = 120
CONFIG = """
clock = "events"
departures = "reported"
time_zone = "Europe/Amsterdam"
search = { first_plan = "300ms", improve = "50ms", threads = 2 }
"""


def at(clock: str) -> str:
    return f"2027-03-01T{clock}:00+01:00"


def order(label: str, seed: int) -> dict[str, Any]:
    dice = random.Random(seed)
    place = {"latitude": dice.uniform(51.97, 52.03), "longitude": dice.uniform(4.93, 5.07)}
    visit = {"arrivalLocation": place, "duration": "300s"}
    return {"label": label, "deliveries": [visit], "loadDemands": {"kg": {"amount": 1}}}


def day(vans: int, orders: int) -> dict[str, Any]:
    """A request whose vans are all needed."""
    depot = {"latitude": 52.0, "longitude": 5.0}
    limits = {"kg": {"maxLoad": orders // vans + 1}}
    van = {"startLocation": depot, "endLocation": depot, "loadLimits": limits, "costPerHour": 30}
    model = {
        "globalStartTime": at("08:00"),
        "globalEndTime": at("18:00"),
        "vehicles": [{**van, "label": f"van-{number}"} for number in range(vans)],
        "shipments": [order(f"order-{number}", number) for number in range(orders)],
    }
    return {"model": model}


def wait_for(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


class Depot:
    def __init__(self, folder: Path, socket_path: Path | None = None) -> None:
        self.folder = folder
        self.socket_path = socket_path or folder / "replan.sock"

    def call(self, path: str, body: object = None) -> bytes:
        """GETs, or POSTs JSON if there is a body."""
        connection = http.client.HTTPConnection("localhost")
        with socket.socket(socket.AF_UNIX) as connection.sock:
            connection.sock.settimeout(PATIENCE_S)
            connection.sock.connect(str(self.socket_path))
            data = None if body is None else json.dumps(body)
            connection.request("POST" if data else "GET", path, data, {"Content-Type": "application/json"})
            answer = connection.getresponse()
            text = answer.read()
        assert answer.status == 200, (path, text)
        return text

    def json(self, path: str, body: object = None) -> Any:
        return json.loads(self.call(path, body))

    def apply(self, *events: object) -> Any:
        """Returns the settled routes after the events."""
        receipt = self.json("/v1/events", events)
        assert all(result["status"] == "applied" for result in receipt["results"]), receipt
        return self.json(f"/v1/routes?event={receipt['lastEvent']}&settled=true")

    def drop(self, name: str, text: str) -> None:
        (self.folder / "inbox" / name).write_text(text)
        wait_for(name, lambda: not (self.folder / "inbox" / name).exists())

    @contextmanager
    def running(self, command: Sequence[str | Path], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
        process = subprocess.Popen(command, **options)

        def answers() -> bool:
            assert process.poll() is None, "the daemon has ended"
            with suppress(OSError):
                return bool(self.call("/v1/status"))
            return False

        try:
            wait_for("the daemon", answers)
            yield process
        finally:
            process.kill()
            process.wait()


@contextmanager
def activated(socket_path: Path) -> Iterator[tuple[list[str], int]]:
    """Listens as a socket unit does. Gives the words to put before the daemon's command, and the descriptor."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(socket_path))
        listener.listen()
        number = listener.fileno()
        yield ["bash", "-c", f'LISTEN_PID=$$ LISTEN_FDS=1 exec "$@" 3<&{number}-', "bash"], number


def polyline(points: Sequence[tuple[float, float]]) -> str:
    text, before = "", (0, 0)
    for longitude, latitude in points:
        now = (round(latitude * 1e5), round(longitude * 1e5))
        for step in (now[0] - before[0], now[1] - before[1]):
            bits = ~(step << 1) if step < 0 else step << 1
            while bits >= 32:
                text, bits = text + chr((32 | bits & 31) + 63), bits >> 5
            text += chr(bits + 63)
        before = now
    return text


class GridTown(http.server.BaseHTTPRequestHandler):
    """Answers as OSRM would for a town whose roads run north and east, and serves a green map tile."""

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        if url.path.startswith("/tiles/"):
            tile = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256">'
            return self.reply("image/svg+xml", tile + '<rect width="256" height="256" fill="#0f0"/></svg>')
        pairs = (pair.split(",") for pair in url.path.rsplit("/", 1)[1].split(";"))
        points = [(float(longitude), float(latitude)) for longitude, latitude in pairs]
        answer: dict[str, Any] = {"code": "Ok"}
        if url.path.startswith("/route/"):
            answer["routes"] = [{"geometry": polyline([points[0], (points[1][0], points[0][1]), points[1]])}]
        else:
            query = parse_qs(url.query)
            sources, ends = ([points[int(n)] for n in query[key][0].split(";")] for key in ("sources", "destinations"))
            answer["distances"] = [[math.dist(a, b) * 1e5 for b in ends] for a in sources]
            answer["durations"] = [[meters / 10 for meters in row] for row in answer["distances"]]
            answer["sources"], answer["destinations"] = ([{"distance": 1}] * len(side) for side in (sources, ends))
        return self.reply("application/json", json.dumps(answer))

    def reply(self, content_type: str, text: str) -> None:
        self.send_response(200)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(text)))
        self.send_header("Access-Control-Allow-Origin", "*")
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_: Any) -> None:
        pass


@contextmanager
def grid_town() -> Iterator[int]:
    """Gives the port."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), GridTown) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
