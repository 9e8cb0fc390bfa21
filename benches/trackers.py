"""What it costs when 400 vans each send a position every 5 s. It runs in real time, for three minutes. Linux only.

    python3 benches/trackers.py

Fixes are 15 m off at random, and one in a thousand is 2 km off. Drivers keep to the first plan, but each is up to
two minutes behind it.
"""

import argparse
import json
import random
import threading
import time
from bisect import bisect
from datetime import UTC, datetime
from pathlib import Path

import depot
import town
from depot import Depot, Script
from instances import Json
from latency import SEARCH, show, spread, until_midday
from quality import RELEASE_BINARY

VANS, INTERVAL_S, PHASE_S = 400, 5, 60
# Each moment at which a van reaches or leaves a place, with that place.
Track = list[tuple[float, Json]]


def unix_s(moment: str) -> float:
    return datetime.fromisoformat(moment).timestamp()


def track(route: Json) -> Track:
    moments = [(unix_s(route["start"]["time"]), route["start"]["place"])]
    moments += [(unix_s(stop[key]), stop["place"]) for stop in route["stops"] for key in ("eta", "endTime")]
    return [*moments, (unix_s(route["end"]["time"]), route["end"]["place"])]


def fix(moments: Track, time_s: float, dice: random.Random) -> Json:
    at = min(max(bisect(moments, time_s, key=lambda moment: moment[0]), 1), len(moments) - 1)
    (from_s, here), (to_s, there) = moments[at - 1], moments[at]
    share = min(max((time_s - from_s) / max(to_s - from_s, 1), 0), 1)
    error = (2000 if dice.random() < 0.001 else 15) / town.METERS_PER_DEGREE
    return {
        key: here[key] + share * (there[key] - here[key]) + dice.gauss(0, error) for key in ("latitude", "longitude")
    }


def send_fixes(daemon: Depot, tracks: list[Track], from_s: float, stop: threading.Event) -> None:
    began, dice, count = time.perf_counter(), random.Random(1), 0
    while not stop.wait(max(0, began + count * INTERVAL_S / VANS - time.perf_counter())):
        van, time_s = count % VANS, from_s + count * INTERVAL_S / VANS
        location = fix(tracks[van], time_s - van % 120, dice)
        moment = datetime.fromtimestamp(int(time_s), UTC).isoformat()
        event = {"type": "vehicle_position", "vehicle": f"van-{van}", "time": moment, "location": location}
        daemon.ask("/v1/events", json.dumps(event)).read()
        count += 1


def time_events(daemon: Depot, script: Script, name: str) -> None:
    samples_s = []
    for number in range(200):
        time.sleep(0.1)
        event = script.mixed(number)
        about = f"routes/{event['vehicle']}" if "vehicle" in event else f"shipments/{event['shipment']['label']}"
        began = time.perf_counter()
        receipt = json.loads(daemon.ask("/v1/events", json.dumps(event)).read())
        daemon.ask(f"/v1/{about}?event={receipt['lastEvent']}").read()
        samples_s.append(time.perf_counter() - began)
    show(f"post to that van's new route, {name}", spread(samples_s))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replan", type=Path, default=RELEASE_BINARY, help="the binary")
    with depot.running(parser.parse_args().replan, SEARCH) as daemon:
        script = until_midday(daemon, town.geodesic_request(VANS * town.STOPS_PER_VAN), "400 vans", 50)
        time_events(daemon, script, "no positions")
        routes = daemon.get("/v1/routes?settled=true")["routes"]
        in_yard = [(0.0, next(route["start"]["place"] for route in routes if route["start"]))] * 2
        tracks, stop = [track(route) if route["start"] else in_yard for route in routes], threading.Event()
        sender = threading.Thread(target=send_fixes, args=(daemon, tracks, unix_s(str(script.now)), stop))
        sender.start()
        for name in "first", "second":
            before_s, version = daemon.processor_s(), daemon.get("/v1/status")["planVersion"]
            time.sleep(PHASE_S)
            share, versions = (
                (daemon.processor_s() - before_s) / PHASE_S,
                daemon.get("/v1/status")["planVersion"] - version,
            )
            show(f"positions alone, {name} minute", f"{100 * share:.1f}% of a core, {versions} plan versions")
        time_events(daemon, script, "among positions")
        stop.set()
        sender.join()


if __name__ == "__main__":
    main()
