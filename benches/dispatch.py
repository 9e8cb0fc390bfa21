"""What trips and balance cost, through the daemon with its default search.

python3 benches/dispatch.py trips
python3 benches/dispatch.py balance [INSTANCE ...]
"""

import argparse
import json
import subprocess
from datetime import datetime
from pathlib import Path

import depot
import instances
import town
from instances import Json
from latency import cost, show, time_events
from quality import RELEASE_BINARY

FIRST_PLAN_S = 10
SEARCH = f'[search]\nfirst_plan = "{FIRST_PLAN_S}s"'


def three_trips(stops: int) -> Json:
    """The generated town, with vans that hold a little over a third of their share."""
    request = town.geodesic_request(stops)
    for vehicle in request["model"]["vehicles"]:
        vehicle["loadLimits"] = {"weight": {"maxLoad": 27}}
    return request


def planned(binary: Path, request: Json, settings: str) -> tuple[Json, Json]:
    """The first response, and the one after the search."""
    with depot.running(binary, f"{SEARCH}\n[day]\n{settings}") as daemon:
        daemon.release(daemon.write({"type": "day_started", "time": instances.moment(0), "request": request}))
        return daemon.get("/v1/plan")["response"], daemon.settled()["response"]


def trips(binary: Path, _: list[Path]) -> None:
    for stops in 200, 1000:
        request = three_trips(stops)
        first, best = planned(binary, request, "")
        start = request["model"]["vehicles"][0]["startLocation"]
        for shipment in request["model"]["shipments"]:
            shipment["pickups"] = [{"arrivalLocation": start}]
        asked = json.dumps(request | {"searchMode": "CONSUME_ALL_AVAILABLE_TIME"})
        command = [str(binary), "solve", "-", f"--timeout={FIRST_PLAN_S}s", "--threads=2"]
        solved = json.loads(subprocess.run(command, input=asked, capture_output=True, text=True, check=True).stdout)
        show(f"{stops} orders, three trips: left out of the first plan", str(len(first.get("skippedShipments", []))))
        show(f"{stops} orders, three trips: above solve", f"{100 * (cost(best) / cost(solved) - 1):.2f}%")
    time_events(binary, town.geodesic_request(1000), "1,000 orders, one trip", 200, 0.05)
    time_events(binary, three_trips(1000), "1,000 orders, three trips", 200, 0.05)


def working_s(route: Json) -> float:
    if "vehicleStartTime" not in route:
        return 0
    start, end = (datetime.fromisoformat(route[key]) for key in ("vehicleStartTime", "vehicleEndTime"))
    return (end - start).total_seconds()


def own_cost(response: Json) -> float:
    """Without the price of balance itself."""
    return sum(amount for key, amount in response["metrics"]["costs"].items() if "quadratic" not in key)


def balance(binary: Path, paths: list[Path]) -> None:
    days = {f"town of {stops}": town.geodesic_request(stops) for stops in (100, 200, 1000)}
    for path in paths:
        days[path.stem] = instances.request(instances.read(path))
        # The reader doubles ORTEC's fleets, so that they never bind. Here all vans are on duty.
        fleet = days[path.stem]["model"]["vehicles"]
        del fleet[len(fleet) // 2 :]
    for name, request in days.items():
        figures, least = [], 0.0
        for weight in 0.0, 0.2, 1.0:
            response = planned(binary, request, f"balance = {weight}")[1]
            times_s, least = [working_s(route) for route in response["routes"]], least or own_cost(response)
            spread = (max(times_s) - min(times_s)) * len(times_s) / sum(times_s)
            figures.append(f"{weight}: spread {spread:.0%}, cost {own_cost(response) / least - 1:+.1%}")
        show(f"{name}, {len(times_s)} vans", "; ".join(figures))


def main() -> None:
    parts = {part.__name__: part for part in (trips, balance)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("instances", nargs="*", type=Path, help="ORTEC's days, for balance")
    parser.add_argument("--replan", type=Path, default=RELEASE_BINARY, help="the binary")
    args = parser.parse_args()
    parts[args.part](args.replan, args.instances)


if __name__ == "__main__":
    main()
