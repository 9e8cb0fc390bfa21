"""A seeded delivery day of any size, at the same density of stops."""

import math
import random

from instances import Instance, Json, Site, moment

STOPS_PER_VAN, METERS_PER_S, SHIFT_S = 25, 10, 11 * 3600
METERS_PER_DEGREE = 6_371_008.8 * math.pi / 180

Point = tuple[float, float]


def generate(stops: int) -> tuple[list[Point], list[Site]]:
    """Metres from the depot, and terms: half the stops have a window of three hours."""
    rng = random.Random(stops)
    reach_m = 300 * math.sqrt(stops)
    points = [(0.0, 0.0)] + [(rng.uniform(-reach_m, reach_m), rng.uniform(-reach_m, reach_m)) for _ in range(stops)]
    sites = [Site(0, 0, 0, SHIFT_S)]
    for _ in range(stops):
        open_s = 3600 * rng.randrange(1, 7)
        window_s = (open_s, open_s + 3 * 3600) if rng.random() < 0.5 else (0, SHIFT_S)
        sites.append(Site(rng.randrange(1, 6), 60 * rng.randrange(4, 12), *window_s))
    return points, sites


def instance(stops: int) -> Instance:
    """The day with a matrix."""
    points, sites = generate(stops)
    travel = [[round(math.dist(a, b) / METERS_PER_S) for b in points] for a in points]
    return Instance(f"town-{stops}", "town", sites, travel, stops // STOPS_PER_VAN, 100, 0, None)


def geodesic_request(stops: int) -> Json:
    """The day with coordinates, and paid by the hour as well."""
    points, sites = generate(stops)
    places = [
        {"latitude": north / METERS_PER_DEGREE, "longitude": 30 + east / METERS_PER_DEGREE} for east, north in points
    ]

    def shipment(at: int, site: Site) -> Json:
        window = {"startTime": moment(site.open_s), "endTime": moment(site.close_s)}
        visit = {"arrivalLocation": places[at], "duration": f"{site.service_s}s", "timeWindows": [window]}
        return {"label": f"order-{at}", "deliveries": [visit], "loadDemands": {"weight": {"amount": site.demand}}}

    van = {"startLocation": places[0], "endLocation": places[0], "loadLimits": {"weight": {"maxLoad": 100}}}
    prices = {"costPerKilometer": 0.4, "costPerHour": 30}
    model = {
        "globalStartTime": moment(0),
        "globalEndTime": moment(SHIFT_S),
        "shipments": [shipment(at, site) for at, site in enumerate(sites) if at],
        "vehicles": [van | prices | {"label": f"van-{number}"} for number in range(stops // STOPS_PER_VAN)],
    }
    return {"model": model, "useGeodesicDistances": True, "geodesicMetersPerSecond": METERS_PER_S}
