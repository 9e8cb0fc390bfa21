"""Plans a day with new orders on a real OSRM, and compares every leg with the server's own route."""

import argparse
import json
import random
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from servers import daemon, fetch, free_port, server, wait_for

At = tuple[float, float]
MORNING = "2027-03-01T08:00:00Z"
DEPOT = (43.735, 7.421)
# More than fit in one table of a server with the default limit.
ORDERS = 120


def generated_town(file: Path) -> Path:
    """A grid where Monaco is, with one-way streets so that legs differ by direction."""
    side = 36
    lines = ['<osm version="0.6">']
    for node in range(side * side):
        latitude, longitude = (
            43.728 + node // side * 0.0006,
            7.413 + node % side * 0.0006,
        )
        lines.append(f'<node id="{node + 1}" version="1" lat="{latitude:.6f}" lon="{longitude:.6f}"/>')
    rows = [range(row * side, (row + 1) * side) for row in range(side)]
    columns = [range(column, side * side, side) for column in range(side)]
    for number, nodes in enumerate(rows + columns):
        references = "".join(f'<nd ref="{node + 1}"/>' for node in nodes)
        one_way = '<tag k="oneway" v="yes"/>' if number % 3 == 1 else ""
        lines.append(
            f'<way id="{number + 1}" version="1">{references}<tag k="highway" v="residential"/>{one_way}</way>'
        )
    file.write_text("\n".join([*lines, "</osm>"]))
    return file


def prepare(osrm: Path, road_map: Path | None, folder: Path) -> Path:
    source = Path(shutil.copy(road_map, folder / "town.osm.pbf")) if road_map else generated_town(folder / "town.osm")
    extract = [
        osrm / "bin/osrm-extract",
        Path("-p"),
        osrm / "share/profiles/car.lua",
        source,
    ]
    for command in (extract, [osrm / "bin/osrm-contract", folder / "town.osrm"]):
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return folder / "town.osrm"


def location(at: At) -> dict[str, float]:
    return {"latitude": at[0], "longitude": at[1]}


def order(label: str, at: At) -> dict[str, object]:
    return {
        "label": label,
        "deliveries": [{"arrivalLocation": location(at), "duration": "120s"}],
    }


class Day:
    def __init__(self, replan: str, osrm: str) -> None:
        self.replan, self.osrm = replan, osrm
        self.random = random.Random(7)
        self.places: dict[str, At] = {}

    def route(self, start: At, end: At) -> Any:
        return fetch(f"{self.osrm}/route/v1/driving/{start[1]},{start[0]};{end[1]},{end[0]}?overview=full")["routes"][0]

    def new_order(self) -> dict[str, object]:
        """Along the town's long axis, where there is land."""
        along, across = (
            self.random.uniform(-0.004, 0.010),
            self.random.uniform(-0.002, 0.001),
        )
        label = f"order-{len(self.places)}"
        self.places[label] = (
            round(DEPOT[0] + along, 6),
            round(DEPOT[1] + along + across, 6),
        )
        return order(label, self.places[label])

    def request(self, orders: int) -> dict[str, object]:
        van = {
            "startLocation": location(DEPOT),
            "endLocation": location(DEPOT),
            "costPerTraveledHour": 30,
        }
        model = {
            "globalStartTime": MORNING,
            "globalEndTime": "2027-03-01T12:00:00Z",
            "vehicles": [{"label": f"van-{number}", **van} for number in range(4)],
            "shipments": [self.new_order() for _ in range(orders)],
        }
        return {"model": model}

    def send(self, kind: str, **fields: object) -> Any:
        """The first plan that has the event in it."""
        answer = fetch(f"{self.replan}/v1/events", {"type": kind, "time": MORNING, **fields})
        assert answer["results"][0]["status"] == "applied", answer
        return fetch(f"{self.replan}/v1/plan?event={answer['lastEvent']}")

    def plan_on_roads(self) -> Any:
        wait_for(
            "real legs",
            lambda: "TRAVEL_IS_ESTIMATED" not in warnings(fetch(f"{self.replan}/v1/plan")),
        )
        return fetch(f"{self.replan}/v1/plan?settled=true")

    def assert_legs(self, response: Any, with_shapes: bool = False) -> int:
        """Every order is served, and every leg is the server's own. Returns their number."""
        legs, served = 0, set()
        for route in (route for route in response["routes"] if route.get("visits")):
            labels = [visit["shipmentLabel"] for visit in route["visits"]]
            stops = [DEPOT, *(self.places[label] for label in labels), DEPOT]
            for transition, start, end in zip(route["transitions"], stops[:-1], stops[1:], strict=True):
                own = self.route(start, end)
                seconds = int(transition.get("travelDuration", "0s")[:-1])
                assert seconds == int(own["duration"] + 0.5), (
                    start,
                    end,
                    transition,
                    own,
                )
                assert abs(transition.get("travelDistanceMeters", 0) - own["distance"]) < 2, (transition, own)
                assert not with_shapes or transition["routePolyline"]["points"] == own["geometry"]
                legs += 1
            served.update(labels)
        assert served == set(self.places), set(self.places) - served
        return legs


def warnings(plan: Any) -> str:
    return "\n".join(plan["warnings"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replan")
    parser.add_argument("osrm", type=Path, help="the folder with bin/ and share/")
    parser.add_argument("--map", type=Path, help="of Monaco; without it a town is generated")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, osrm_port = Path(scratch), free_port()
        routed: list[str | Path] = [
            args.osrm / "bin/osrm-routed",
            "-i",
            "127.0.0.1",
            "-p",
            str(osrm_port),
        ]
        routed.append(prepare(args.osrm, args.map, folder))
        osrm_log, osrm_url = folder / "osrm.log", f"http://127.0.0.1:{osrm_port}"
        config = 'clock = "events"\ndepartures = "reported"\n[search]\nfirst_plan = "1s"\nimprove = "100ms"\n'
        config += f'[travel]\nosrm = "{osrm_url}"\n'

        with server(routed, osrm_port, osrm_log):
            port = free_port()
            day = Day(f"http://127.0.0.1:{port}", osrm_url)
            with daemon(args.replan, folder, port, config):
                day.send("day_started", request=day.request(ORDERS))
                for _ in range(5):
                    day.send("shipment_added", shipment=day.new_order())
                day.send("shipment_added", shipment=order("at-sea", (42.0, 7.4)))
                plan = day.plan_on_roads()
            assert 'shipment "at-sea" has a place' in warnings(plan), plan["warnings"]
            assert [skipped["label"] for skipped in plan["response"]["skippedShipments"]] == ["at-sea"]
            print(f"{day.assert_legs(plan['response'])} legs equal OSRM's own")

        with daemon(args.replan, folder, port, config):
            assert "TRAVEL_IS_ESTIMATED" not in warnings(day.send("shipment_cancelled", shipment="at-sea"))
            print("a restart needs no server")
            assert "TRAVEL_IS_ESTIMATED" in warnings(day.send("shipment_added", shipment=day.new_order()))
            with server(routed, osrm_port, osrm_log):
                day.assert_legs(day.plan_on_roads()["response"])
                print("estimates are corrected once it is back")

                day.places.clear()
                request = json.dumps({**day.request(12), "populateTransitionPolylines": True})
                solve = [args.replan, "solve", "-", "--config", folder / "replan.toml"]
                answer = subprocess.run(solve, input=request.encode(), stdout=subprocess.PIPE, check=True).stdout
                print(f"{day.assert_legs(json.loads(answer), with_shapes=True)} polylines equal OSRM's own")


if __name__ == "__main__":
    main()
