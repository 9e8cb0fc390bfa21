"""Legs and addresses from a map file: time and memory, beside OSRM if its programs are given. Linux only.

    python3 benches/roads.py MAP.osm.pbf ... [--osrm FOLDER]
    python3 benches/roads.py --generated 40000 400000

FOLDER is the `osrm` of docs/roads.md. A generated map is a grid with about so many ways. It needs `pip install osmium`.
"""

import argparse
import csv
import json
import math
import os
import random
import shutil
import socket
import subprocess
import tempfile
import time
import urllib.request
from pathlib import Path

import depot
import instances
import osmium
from instances import Json
from latency import show, spread
from quality import RELEASE_BINARY

PLACES = 1000
STREETS = {"residential", "tertiary", "secondary"}
# Latitude and longitude.
At = tuple[float, float]


def generate(file: Path, ways: int) -> Path:
    """Blocks of 120 m. Each way is two blocks long, every eighth street is a main road, and every fifth is one-way."""
    side = math.isqrt(ways) // 2 * 2 + 1
    with osmium.SimpleWriter(file) as writer:
        for node in range(side * side):
            at = (5 + node % side * 0.0017, 50 + node // side * 0.0011)
            writer.add_node(osmium.osm.mutable.Node(id=node + 1, location=at))
        stretches = ((line, first) for line in range(2 * side) for first in range(0, side - 1, 2))
        for way, (line, first) in enumerate(stretches):
            along, across = (1, side) if line < side else (side, 1)
            nodes = [1 + line % side * across + (first + step) * along for step in range(3)]
            tags = {"highway": "residential" if line % 8 else "secondary", "oneway": "no" if line % 5 != 1 else "yes"}
            writer.add_way(osmium.osm.mutable.Way(id=way + 1, nodes=nodes, tags=tags))
    return file


def sample(file: Path) -> tuple[list[At], list[str]]:
    """Places on its streets, and some of its addresses, each with a letter missing."""
    places, addresses, dice = [], [], random.Random(1)
    for item in osmium.FileProcessor(file).with_locations():
        if isinstance(item, osmium.osm.Way) and item.tags.get("highway") in STREETS and item.nodes[0].location.valid():
            places.append((item.nodes[0].lat, item.nodes[0].lon))
        if "addr:street" in item.tags and "addr:housenumber" in item.tags:
            addresses.append(f"{item.tags['addr:street'][1:]} {item.tags['addr:housenumber']}")
    return dice.sample(sorted(set(places)), PLACES + 51), dice.sample(addresses, min(PLACES, len(addresses)))


def order(label: int, at: At) -> Json:
    return {"label": f"o{label}", "deliveries": [{"arrivalLocation": {"latitude": at[0], "longitude": at[1]}}]}


def request(places: list[At]) -> Json:
    start = {"latitude": places[0][0], "longitude": places[0][1]}
    vans = [{"label": f"van-{n}", "startLocation": start, "costPerHour": 1} for n in range(40)]
    hours = {"globalStartTime": instances.moment(0), "globalEndTime": instances.moment(36_000)}
    return {"model": {**hours, "vehicles": vans, "shipments": [order(n, at) for n, at in enumerate(places[1:PLACES])]}}


def timed(*command: str | Path) -> tuple[float, int]:
    """Its seconds, and its peak in MB."""
    began = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.monotonic() - began, usage.ru_maxrss >> 10


def osrm_seconds(folder: Path, file: Path, places: list[At], scratch: Path) -> float:
    copy, prepared = Path(shutil.copy(file, scratch / "map.osm.pbf")), scratch / "map.osrm"
    seconds = timed(folder / "bin/osrm-extract", "-p", folder / "share/profiles/car.lua", copy)[0]
    seconds += timed(folder / "bin/osrm-contract", prepared)[0]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    serve = [str(folder / "bin/osrm-routed"), "-i", "127.0.0.1", "-p", str(port), "--max-table-size", "1000"]
    with subprocess.Popen([*serve, str(prepared)], stdout=subprocess.PIPE, text=True) as server:
        try:
            next(line for line in server.stdout or [] if "waiting for requests" in line)
            began, points = time.monotonic(), ";".join(f"{east},{north}" for north, east in places[:PLACES])
            url = f"http://127.0.0.1:{port}/table/v1/driving/{points}?annotations=duration,distance"
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url).read()
            return seconds + time.monotonic() - began
        finally:
            server.kill()


def in_the_daemon(binary: Path, settings: str, places: list[At]) -> None:
    with depot.running(binary, f'{settings}\nwait = "10s"\n[search]\nfirst_plan = "1s"\nimprove = "0s"') as daemon:
        daemon.release(daemon.write({"type": "day_started", "time": instances.moment(0), "request": request(places)}))
        while daemon.settled() and daemon.get("/v1/status")["travelEstimated"]:
            time.sleep(0.5)
        orders = (order(label, at) for label, at in enumerate(places[PLACES + 1 :], PLACES))
        times_s = [daemon.post({"type": "shipment_added", "shipment": shipment}) for shipment in orders]
        show("  a new order, with its legs and its plan", spread(times_s))
        show("  the daemon at its peak", f"{daemon.megabytes('VmHWM'):.0f} MB")


def measure(binary: Path, file: Path, osrm: Path | None, scratch: Path) -> None:
    (places, addresses), settings = sample(file), f"[travel]\nmap = {json.dumps(str(file.resolve()))}"
    (scratch / "replan.toml").write_text(settings)
    (scratch / "request.json").write_text(json.dumps(request(places)))
    options: list[str | Path] = ["--config", scratch / "replan.toml"]
    seconds, megabytes = timed(binary, "solve", scratch / "request.json", "--iterations", "1", *options)
    show(f"{file.name}: the table and a first plan", f"{seconds:.1f} s, {megabytes} MB")
    if osrm:
        show("  OSRM's preparation and table", f"{osrm_seconds(osrm, file, places, scratch):.1f} s")
    if addresses:
        with (scratch / "orders.csv").open("w", newline="") as table:
            csv.writer(table).writerows([("order", "address"), *enumerate(addresses)])
        seconds = timed(binary, "locate", scratch / "orders.csv", *options)[0]
        show(f"  {len(addresses)} addresses, each with a typo", f"{seconds:.2f} s")
    in_the_daemon(binary, settings, places)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("maps", nargs="*", type=Path)
    parser.add_argument("--generated", nargs="*", type=int, default=[], metavar="WAYS")
    parser.add_argument("--osrm", type=Path)
    parser.add_argument("--replan", type=Path, default=RELEASE_BINARY)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        grids = [generate(Path(folder) / f"{ways}-ways.osm.pbf", ways) for ways in arguments.generated]
        for file in arguments.maps + grids:
            measure(arguments.replan, file, arguments.osrm, Path(folder))


if __name__ == "__main__":
    main()
