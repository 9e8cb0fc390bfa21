"""Public benchmark files as requests.

VRPLIB files (ORTEC's road times, or Gehring and Homberger's coordinates) and Li and Lim's pairs are read, and
rounded the way that their best known costs are. A unit of travel is a second, a metre and a unit of cost.
"""

import json
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

Json = dict[str, Any]

DAY = datetime(2027, 3, 1, 6, tzinfo=UTC)

# What --rich adds: a paid driver, windows that may be missed at a price, a lunch break and a second load type.
COST_PER_S, EARLY_PER_S, LATE_PER_S = 1, 1, 3
GRACE_S = 1800
LUNCH_FROM_S, LUNCH_UNTIL_S, LUNCH_S = 4 * 3600, 6 * 3600, 1800
# What --depot adds: the paid driver and the lunch. Every fifth stop gets a second window, and every seventh is a collection.
SECOND_WINDOW_EVERY, SECOND_WINDOW_AFTER_S, COLLECTION_EVERY = 5, 3600, 7


@dataclass(frozen=True)
class Site:
    """The depot or a stop. A pickup names the site of its delivery."""

    demand: int
    service_s: int
    open_s: int
    close_s: int
    delivery: int = 0


@dataclass(frozen=True)
class Instance:
    """Site 0 is the depot."""

    name: str
    family: str
    sites: list[Site]
    travel: list[list[int]]
    vehicles: int
    capacity: int
    vehicle_cost: int
    best_known: float | None

    def jobs(self) -> list[tuple[int, ...]]:
        """The sites of each shipment, in the order of their visits."""
        pairs: list[tuple[int, ...]] = [(at, site.delivery) for at, site in enumerate(self.sites) if site.delivery]
        return pairs or [(at,) for at in range(1, len(self.sites))]

    def volume(self, site: int) -> int:
        """The second load of a rich request: as large as the first on average, and unrelated to it."""
        return self.sites[1 + site * 7919 % (len(self.sites) - 1)].demand if site else 0

    def widened(self, site: int) -> tuple[int, int]:
        """The hard window of a rich request."""
        own = self.sites[site]
        return max(0, own.open_s - GRACE_S), min(self.sites[0].close_s, own.close_s + GRACE_S)


def read(path: Path) -> Instance:
    """Best known costs come from `best-known.json` beside the file, if there is one."""
    known = path.with_name("best-known.json")
    best = json.loads(known.read_text()).get(path.stem) if known.exists() else None
    text = path.read_text()
    parts = re.split(r"^([A-Z_]+)_SECTION\s*$", text.replace("EOF", ""), flags=re.MULTILINE)
    if len(parts) == 1:
        (fleet, capacity, _), *rows = table(text)
        sites = [Site(row[3], 100 * row[6], 100 * row[4], 100 * row[5], row[8]) for row in rows]
        return Instance(path.stem, path.parent.name, sites, distances(rows, 100), fleet, capacity, 100_000, best)
    header = {key: int(value) for key, value in re.findall(r"(\w+)\s*:\s*(\d+)\s*$", parts[0], flags=re.MULTILINE)}
    sections = {name: table(body) for name, body in zip(parts[1::2], parts[2::2], strict=True)}
    if "EDGE_WEIGHT" in sections:
        # ORTEC's challenge did not limit the fleet; twice the stated size never binds.
        scale, travel, fleet = 1, sections["EDGE_WEIGHT"], 2 * header["VEHICLES"]
        services_s = [seconds for _, seconds in sections["SERVICE_TIME"]]
    else:
        scale, travel, fleet = 10, distances(sections["NODE_COORD"], 10), header["VEHICLES"]
        services_s = [10 * header["SERVICE_TIME"] if at else 0 for at in range(len(travel))]
    columns = zip(sections["DEMAND"], services_s, sections["TIME_WINDOW"], strict=True)
    sites = [Site(load[1], service_s, scale * span[1], scale * span[2]) for load, service_s, span in columns]
    return Instance(path.stem, path.parent.name, sites, travel, fleet, header["CAPACITY"], 0, best)


def table(text: str) -> list[list[int]]:
    return [list(map(int, words)) for words in map(str.split, text.splitlines()) if words]


def distances(rows: list[list[int]], scale: int) -> list[list[int]]:
    return [[int(scale * math.hypot(x - u, y - v)) for _, u, v, *_ in rows] for _, x, y, *_ in rows]


def moment(seconds: float) -> str:
    return (DAY + timedelta(seconds=seconds)).isoformat()


def request(instance: Instance, rich: bool = False, depot: bool = False) -> Json:
    def visit(at: int) -> list[Json]:
        site = instance.sites[at]
        open_s, close_s = instance.widened(at) if rich else (site.open_s, site.close_s)
        window: Json = {"startTime": moment(open_s), "endTime": moment(close_s)}
        if rich:
            window |= {"softStartTime": moment(site.open_s), "costPerHourBeforeSoftStartTime": 3600 * EARLY_PER_S}
            window |= {"softEndTime": moment(site.close_s), "costPerHourAfterSoftEndTime": 3600 * LATE_PER_S}
        windows, opens_again_s = [window], close_s + SECOND_WINDOW_AFTER_S
        if depot and at % SECOND_WINDOW_EVERY == 0 and opens_again_s + close_s - open_s <= instance.sites[0].close_s:
            windows.append({"startTime": moment(opens_again_s), "endTime": moment(opens_again_s + close_s - open_s)})
        return [{"tags": [str(at)], "duration": f"{site.service_s}s", "timeWindows": windows}]

    def shipment(sites: tuple[int, ...]) -> Json:
        loads = {"weight": instance.sites[sites[0]].demand} | ({"volume": instance.volume(sites[0])} if rich else {})
        is_collection = depot and len(sites) == 1 and sites[0] % COLLECTION_EVERY == 0
        return {
            "label": f"order-{sites[0]}",
            "pickups": visit(sites[0]) if len(sites) == 2 or is_collection else [],
            "deliveries": [] if is_collection else visit(sites[-1]),
            "loadDemands": {kind: {"amount": amount} for kind, amount in loads.items()},
        }

    van: Json = {"startTags": ["0"], "endTags": ["0"], "costPerKilometer": 1000, "fixedCost": instance.vehicle_cost}
    van["loadLimits"] = {kind: {"maxLoad": instance.capacity} for kind in ["weight", "volume"][: 1 + rich]}
    if rich or depot:
        lunch = {"earliestStartTime": moment(LUNCH_FROM_S), "latestStartTime": moment(LUNCH_UNTIL_S)}
        van["breakRule"] = {"breakRequests": [lunch | {"minDuration": f"{LUNCH_S}s"}]}
        van["costPerHour"] = 3600 * COST_PER_S
    tags = [str(at) for at in range(len(instance.sites))]
    rows = [{"meters": row, "durations": [f"{seconds}s" for seconds in row]} for row in instance.travel]
    model = {
        "globalStartTime": moment(instance.sites[0].open_s),
        "globalEndTime": moment(instance.sites[0].close_s),
        "shipments": [shipment(sites) for sites in instance.jobs()],
        "vehicles": [van | {"label": f"van-{number}"} for number in range(instance.vehicles)],
        "durationDistanceMatrixSrcTags": tags,
        "durationDistanceMatrixDstTags": tags,
        "durationDistanceMatrices": [{"rows": rows}],
    }
    return {"model": model, "searchMode": "CONSUME_ALL_AVAILABLE_TIME"}


def with_routes(plain: Json, instance: Instance, routes: list[list[int]]) -> Json:
    """The request with routes of sites held in their order, and nothing else allowed to be served."""
    visits = {
        at: {"shipmentIndex": index, "isPickup": at != sites[-1]}
        for index, sites in enumerate(instance.jobs())
        for at in sites
    }
    served = {visits[at]["shipmentIndex"] for route in routes for at in route}
    constraint = {
        "routes": [
            {"vehicleIndex": index, "visits": [visits[at] for at in route]}
            for index, route in enumerate(filter(None, routes))
        ],
        "skippedShipments": [{"index": index} for index in range(len(instance.jobs())) if index not in served],
    }
    return plain | {"injectedSolutionConstraint": constraint}
