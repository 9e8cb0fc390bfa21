"""What waiting and learning gain and cost, on generated days.

python3 benches/learning.py trickle|etas|latency
"""

import argparse
import json
import random
import time
from datetime import datetime
from pathlib import Path
from statistics import mean

import depot
import town
from depot import Depot
from instances import Json, moment
from latency import show, spread
from quality import RELEASE_BINARY

HOUR_S, DAY_S = 3600, 86_400
LEARN = "[learn]\npace = true\nservice = true\norders = true"


def seconds(text: str) -> int:
    return round((datetime.fromisoformat(text) - datetime.fromisoformat(moment(0))).total_seconds())


def on_date(value: Json, date: int) -> Json:
    """The same with every time so many days later."""
    times = ("globalStartTime", "globalEndTime", "startTime", "endTime")

    def shift(own: Json) -> Json:
        return own | {key: moment(seconds(own[key]) + date * DAY_S) for key in times if key in own}

    moved: Json = json.loads(json.dumps(value), object_hook=shift)
    return moved


def send(daemon: Depot, events: list[Json]) -> None:
    daemon.release(daemon.write(*sorted(events, key=lambda event: str(event["time"]))))


def trickling_day(daemon: Depot, date: int, is_patient: bool) -> tuple[float, int]:
    """240 orders come at random over six hours, each due in two to five. Gives the km, and the orders left out."""
    dice, first_s, request = random.Random(date), date * DAY_S, on_date(town.geodesic_request(2000), date)
    orders = []
    for shipment in dice.sample(request["model"]["shipments"], 240):
        time_s = first_s + dice.randrange(1, 6 * HOUR_S)
        window = {"endTime": moment(min(time_s + dice.randrange(2 * HOUR_S, 5 * HOUR_S), first_s + 10 * HOUR_S))}
        shipment["deliveries"][0]["timeWindows"] = [window]
        orders.append({"type": "shipment_added", "time": moment(time_s), "shipment": shipment})
    request["model"]["shipments"] = []
    send(daemon, [{"type": "day_started", "time": moment(first_s), "request": request}])
    before_s, routes = first_s, list[Json]()
    while before_s < first_s + 11 * HOUR_S:
        now_s = before_s + dice.randrange(120, 900)
        news = [order for order in orders if before_s < seconds(order["time"]) <= now_s]
        for stop in (stop for route in routes for stop in route["stops"]):
            if stop["state"] != "done" and seconds(stop["endTime"]) <= now_s:
                done = {key: stop[key] for key in ("vehicle", "shipment", "kind")}
                news.append(done | {"type": "visit_completed", "time": stop["endTime"]})
        # The tick comes first, so that a van leaves with what was planned for it.
        send(daemon, [{"type": "tick", "time": moment(now_s)}])
        send(daemon, news or [{"type": "tick", "time": moment(now_s + 1)}])
        answer = daemon.get(f"/v1/routes?event={daemon.events}" + "&settled=true" * is_patient)
        before_s, routes = now_s, answer["routes"]
    return sum(route["meters"] for route in routes) / 1000, len(answer["unplanned"])


def trickle(binary: Path) -> None:
    for leave, earlier_days in ("earliest", 0), ("latest", 0), ("latest", 5):
        search = '[search]\nfirst_plan = "0.4s"\nimprove = "0.4s"\nthreads = 1'
        settings = (
            f'{search}\n[day]\nmax_trips = 1\nleave = "{leave}"\n[learn]\norders = {str(earlier_days > 0).lower()}'
        )
        with depot.running(binary, settings) as daemon:
            for date in range(earlier_days):
                trickling_day(daemon, date, is_patient=False)
            days = [trickling_day(daemon, date, is_patient=True) for date in (7, 8, 9)]
        name = f"trickling orders, leave {leave}, {earlier_days} earlier days"
        show(name, f"{mean(km for km, _ in days):.0f} km a day, {sum(left for _, left in days)} left out")


def drive(daemon: Depot, request: Json, date: int, is_slow: bool, nonsense: float) -> tuple[list[Json], float]:
    """Starts a day. Gives the completions of drivers who keep to its routes, and how many minutes off its ETAs are."""
    reports, errors_s = [], []
    send(daemon, [{"type": "day_started", "time": moment(date * DAY_S), "request": on_date(request, date)}])
    plan, shipments = daemon.settled(), request["model"]["shipments"]
    stated_s = {own["label"]: int(own["deliveries"][0]["duration"][:-1]) for own in shipments}
    for route in (route for route in plan["response"]["routes"] if route.get("visits")):
        now_s, van = float(seconds(route["vehicleStartTime"])), {"vehicle": route["vehicleLabel"]}
        reports.append(van | {"type": "vehicle_departed", "time": moment(int(now_s))})
        for visit, leg in zip(route["visits"], route["transitions"], strict=False):
            label, pace = visit["shipmentLabel"], 1.8 if now_s % DAY_S < 2 * HOUR_S else 1.3
            dice = random.Random(f"{date} {label}")
            now_s += leg.get("travelDistanceMeters", 0) / town.METERS_PER_S * pace**is_slow * dice.uniform(0.9, 1.1)
            errors_s.append(abs(now_s - seconds(visit["startTime"])))
            now_s += (
                stated_s[label] * random.Random(label).choice((0.5, 1, 1, 2.5)) ** is_slow * dice.uniform(0.85, 1.15)
            )
            told_s = now_s + (dice.uniform(-120, 1200) if dice.random() < nonsense else 0)
            reports.append(van | {"type": "visit_completed", "shipment": label, "time": moment(int(told_s))})
    return sorted(reports, key=lambda report: str(report["time"])), mean(errors_s) / 60


def without_windows(stops: int) -> Json:
    request = town.geodesic_request(stops)
    for shipment in request["model"]["shipments"]:
        del shipment["deliveries"][0]["timeWindows"]
    return request


def etas(binary: Path) -> None:
    for is_slow, nonsense in (True, 0.0), (True, 0.2), (False, 0.0), (False, 0.2):
        errors = []
        for learn in "", LEARN:
            with depot.running(binary, f'[search]\nfirst_plan = "0.2s"\nimprove = "0s"\n{learn}') as daemon:
                days = []
                for date in range(10):
                    reports, error = drive(daemon, without_windows(200), date, is_slow, nonsense)
                    send(daemon, reports)
                    days.append(error)
            errors.append(mean(days[5:]))
        name = f"ETAs of a {'slow' if is_slow else 'true'} town, {nonsense:.0%} nonsense"
        show(name, f"{errors[0]:.1f} min off as stated, {errors[1]:.1f} with learning")


def latency(binary: Path) -> None:
    for name, learn in ("off", ""), ("on", f'[day]\nleave = "latest"\n{LEARN}'):
        with depot.running(binary, f'[search]\nfirst_plan = "1s"\n{learn}') as daemon:
            request = without_windows(1000)
            orders = request["model"]["shipments"][:60]
            del request["model"]["shipments"][:60]
            for date in range(5):
                send(daemon, drive(daemon, request, date, True, 0)[0])
            reports, events_s = drive(daemon, request, 5, True, 0)[0], []
            send(daemon, reports[:300])
            for number, report in enumerate(reports[300:600]):
                order = {"type": "shipment_added", "time": report["time"], "shipment": orders[number // 10]}
                for event in [report, order][: 1 + (number % 10 == 0)]:
                    events_s.append(daemon.release(daemon.write(event)))
                    time.sleep(0.05)
            show(f"1,000 stops, learning {name}: event file to published plan", spread(events_s))


def main() -> None:
    parts = {"trickle": trickle, "etas": etas, "latency": latency}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--replan", type=Path, default=RELEASE_BINARY, help="the binary")
    arguments = parser.parse_args()
    parts[arguments.part](arguments.replan)


if __name__ == "__main__":
    main()
