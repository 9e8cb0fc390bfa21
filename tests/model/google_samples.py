"""Hold replan against Google's real answers, sample requests and validation codes.

google_samples.py REPLAN DATA, with the folder of audit.py on PYTHONPATH.
"""

import json
import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import combinations, product
from pathlib import Path
from typing import Any

from audit import Audit, amounts, camel, seconds

Json = dict[str, Any]

# Shipments served in each sample, on the default estimate of travel.
SERVED = {
    "L300-0.0": 1,
    "L300-0.1": 5,
    "L300-0.2": 5,
    "L300-1.0": 5,
    "L300-1.1": 9,
    "L300-1.2": 9,
    "L300-1.3": 7,
    "L300-1.4": 17,
    "L300-1.5": 17,
    "L300-1.6": 17,
    "L300-2.0": 17,
    "L300-2.2": 17,
    "L300-2.4": 8,
    "breaks": 22,
    "direct_shipment_alternatives": 6,
    "energy_costs": 4,
    "moderate": 1067,
    "module2-exercise1": 19,
    "module2-exercise2": 19,
    "module2-exercise3": 17,
    "module3-exercise1": 20,
    "module3-exercise3": 40,
    "module3-exercise5": 40,
    "multi_waypoint": 7,
    "pickup_and_delivery_moderate": 83,
    "pickup_and_delivery_small": 7,
}


class Replan:
    """The binary under test."""

    def __init__(self, binary: str, scratch: Path) -> None:
        self.binary, self.scratch = binary, scratch

    def saved(self, name: str, message: Json | Path) -> Path:
        if isinstance(message, Path):
            return message
        (self.scratch / name).write_text(json.dumps(message), encoding="utf-8")
        return self.scratch / name

    def run(self, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        return subprocess.run([self.binary, *arguments], capture_output=True, encoding="utf-8", check=False)

    def solve(self, request: Json | Path, iterations: int) -> Json | None:
        """The response, or None if the held part of the request cannot be driven."""
        options = f"--threads 1 --seed 1 --iterations {iterations} --timeout 600s".split()
        done = self.run("solve", self.saved("request.json", request), *options)
        if done.returncode == 2 and "CONSTRAINED_ROUTE_PORTION_INFEASIBLE" in done.stderr:
            return None
        assert done.returncode == 0, done.stderr
        response: Json = json.loads(done.stdout)
        return response

    def check(self, request: Json | Path, response: Json | Path) -> None:
        done = self.run("check", self.saved("request.json", request), self.saved("response.json", response))
        assert done.returncode == 0, done.stdout + done.stderr


def read(path: Path) -> Json:
    message: Json = camel(json.loads(path.read_text(encoding="utf-8")))
    return message


def score(request: Json, response: Json | None) -> tuple[int, float]:
    """Mandatory shipments skipped and cost, of a plan that must pass the audit."""
    assert response is not None, "the request was refused as infeasible"
    audit = Audit(request, response).run()
    assert not audit.faults, audit.faults
    return audit.skipped_mandatory, audit.total


def is_no_worse(ours: tuple[int, float], other: tuple[int, float]) -> bool:
    return ours <= (other[0], other[1] + 1e-6 * max(1.0, other[1]))


def same_costs(ours: dict[str, float], theirs: dict[str, float]) -> None:
    for key in ours.keys() | theirs.keys():
        one, other = ours.get(key, 0), theirs.get(key, 0)
        assert math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-6), f"{key}: {one}, but Google has {other}"


def route_figures(route: Json) -> list[object]:
    """What must be the same in any right account of a frozen route."""
    parts = ("startTime", "travelDuration", "waitDuration", "breakDuration", "delayDuration")
    legs = route.get("transitions", [])
    return [
        [[seconds(leg.get(part)) for part in parts] for leg in legs],
        [dict(amounts(leg.get("vehicleLoads"))) for leg in legs],
        [dict(amounts(visit.get("loadDemands"))) for visit in route.get("visits", [])],
        dict(amounts(route.get("metrics", {}).get("maxLoads"))),
    ]


def check_answer(replan: Replan, path: Path) -> str:
    answer_path = path.with_name(path.name.replace(".request.", ".response."))
    request, answer = read(path), read(answer_path)
    replan.check(path, answer_path)
    frozen = replan.solve(path, 0)
    score(request, frozen)
    assert frozen is not None
    same_costs(frozen["metrics"].get("costs", {}), answer["metrics"].get("costs", {}))
    for ours, theirs in zip(frozen["routes"], answer["routes"], strict=True):
        same_costs(ours.get("routeCosts", {}), theirs.get("routeCosts", {}))
        assert route_figures(ours) == route_figures(theirs), (route_figures(ours), route_figures(theirs))
    google, costs = score(request, answer), []
    for level in (1, 2, 3):
        request["injectedSolutionConstraint"]["constraintRelaxations"] = [{"relaxations": [{"level": level}]}]
        relaxed = score(request, replan.solve(request, 500))
        assert is_no_worse(relaxed, google), f"level {level}: {relaxed}, but Google has {google}"
        costs.append(f"{relaxed[1]:.2f}")
    return f"Google's cost {google[1]:.2f}; relaxed {', '.join(costs)}"


def insertions(order: list[Json], index: int, shipment: Json) -> Iterator[list[Json]]:
    """Every order of visits that adds the shipment to a route."""
    sides = [
        [{"shipmentIndex": index, "isPickup": side == "pickups", "visitRequestIndex": at} for at in range(count)]
        for side in ("pickups", "deliveries")
        if (count := len(shipment.get(side, [])))
    ]
    for visits, positions in product(product(*sides), combinations(range(len(order) + len(sides)), len(sides))):
        longer = list(order)
        for position, visit in zip(positions, visits, strict=True):
            longer.insert(position, visit)
        yield longer


def try_skipped(replan: Replan, request: Json, response: Json) -> int:
    """Holds each skipped shipment at each place in turn, times free, and has the audit price the plan."""
    plan, trials = score(request, response), 0
    names = ("shipmentIndex", "isPickup", "visitRequestIndex")
    orders = [
        [{name: visit[name] for name in names if name in visit} for visit in route.get("visits", [])]
        for route in response["routes"]
    ]
    skipped = [entry.get("index", 0) for entry in response.get("skippedShipments", [])]
    for index in skipped:
        shipment = request["model"]["shipments"][index]
        vehicles = [] if shipment.get("ignore") else shipment.get("allowedVehicleIndices") or range(len(orders))
        for vehicle in vehicles:
            for longer in insertions(orders[vehicle], index, shipment):
                routes = [
                    {"vehicleIndex": own, "visits": longer if own == vehicle else order}
                    for own, order in enumerate(orders)
                ]
                held = {"routes": routes, "skippedShipments": [{"index": other} for other in skipped if other != index]}
                trial = {**request, "injectedSolutionConstraint": held}
                timed = replan.solve(trial, 0)
                assert timed is None or is_no_worse(plan, score(trial, timed)), f"shipment {index} fits: {longer}"
                trials += 1
    return trials


def check_sample(replan: Replan, path: Path) -> str:
    request, response = read(path), replan.solve(path, 5000)
    _, cost = score(request, response)
    assert response is not None
    replan.check(path, response)
    served = response["metrics"]["aggregatedRouteMetrics"]["performedShipmentCount"]
    assert served == SERVED[path.stem], f"{served} served, not {SERVED[path.stem]}"
    return f"{served} served at {cost:.2f}; none of {try_skipped(replan, request, response)} insertions pays"


def check_codes(table: Path) -> str:
    theirs = {tuple(line.split()) for line in table.read_text(encoding="utf-8").splitlines()}
    source = Path(__file__).parents[2] / "src/api/validate/codes.rs"
    ours = set(re.findall(r"^ +(\d+) ([A-Z_]+)", source.read_text(encoding="utf-8"), re.MULTILINE))
    assert ours and ours <= theirs, ours - theirs
    return f"{len(ours)} codes have Google's names"


def main() -> None:
    data = Path(sys.argv[2])
    answers, samples = sorted(data.glob("answers/*.request.json")), sorted(data.glob("requests/*.json"))
    assert answers and {path.stem for path in samples} == SERVED.keys()
    print(check_codes(data / "validation-codes.tsv"))
    with tempfile.TemporaryDirectory() as scratch:
        replan = Replan(sys.argv[1], Path(scratch))
        for check, paths in ((check_answer, answers), (check_sample, samples)):
            for path in paths:
                print(f"{path.name}: ", end="", flush=True)
                print(check(replan, path))


if __name__ == "__main__":
    main()
