"""Route cost on other kinds of day: mixed fleets, several depots, reloads, optional orders and more.

    python3 benches/kinds.py FOLDER --seconds 5 --at-once 2

Each subfolder of FOLDER is a kind, with *.vrp files of PyVRP's collection and each one's best known *.sol beside it.
A file becomes the request that a user would write for it. A unit of distance is a metre, a second and a unit of cost.
"""

import argparse
import math
import re
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from instances import Json, moment
from quality import RELEASE_BINARY, solve

# By a file's type, what its best known cost multiplies numbers by. At 10 they are then cut off, and else rounded.
SCALES = {"HFVRP": 1000, "MDVRPTW": 1000, "SDVRPTW": 1000, "PCVRPTW": 10, "MTVRPTWR": 10}
# A few mixed fleets' best costs have decimals, and count hundreds of their files' costs.
DECIMAL_COST_SCALE = 100_000
NEVER = 1_000_000


class VrpFile:
    """Sites and vehicles are numbered from 1."""

    def __init__(self, path: Path) -> None:
        head, *parts = re.split(r"^([A-Z_]+)_SECTION\s*$", path.read_text().replace("EOF", ""), flags=re.MULTILINE)
        self.header = dict(re.findall(r"^(\w+)\s*:\s*(\S+)", head, flags=re.MULTILINE))
        self.scale = SCALES.get(self.header["TYPE"], 1)
        self.sections: dict[str, dict[int, list[float]]] = {}
        for name, body in zip(parts[::2], parts[1::2], strict=True):
            rows = filter(None, map(str.split, body.splitlines()))
            self.sections[name] = {int(key): [*map(float, values)] for key, *values in rows if key != "-1"}

    def scaled(self, number: float) -> int:
        return int(number * 10) if self.scale == 10 else round(number * self.scale)

    def value(self, name: str, key: int, default: float = 0) -> float:
        """From the section of that name, or else the header."""
        return self.sections[name][key][0] if name in self.sections else float(self.header.get(name, default))

    def windows(self, site: int) -> list[Json]:
        span = [moment(self.scaled(time)) for time in self.sections.get("TIME_WINDOW", {}).get(site, [])]
        return [{"startTime": span[0], "endTime": span[1]}] if span else []


def vehicle(file: VrpFile, number: int) -> Json:
    depot = int(file.value("VEHICLES_DEPOT", number, 1))
    van: Json = {"startTags": [str(depot), "start"], "endTags": [str(depot)]}
    van |= {"startTimeWindows": file.windows(depot), "endTimeWindows": file.windows(depot)}
    van["costPerKilometer"] = 1000 * file.value("VEHICLES_UNIT_DISTANCE_COST", number, 1)
    van["fixedCost"] = file.scaled(file.value("VEHICLES_FIXED_COST", number))
    if capacity := file.value("CAPACITY", number):
        van["loadLimits"] = {"weight": {"maxLoad": int(capacity)}}
    if longest := file.value("VEHICLES_MAX_DURATION", number):
        van["routeDurationLimit"] = {"maxDuration": f"{file.scaled(longest)}s"}
    return van


def shipment(file: VrpFile, sites: list[int]) -> Json:
    """Any one of the sites will do."""
    first, collected = sites[0], file.value("BACKHAUL", sites[0])
    visits = [
        {
            "tags": [str(site), "backhaul" if collected else "linehaul"],
            "duration": f"{file.scaled(file.value('SERVICE_TIME', site))}s",
            "timeWindows": file.windows(site),
        }
        for site in sites
    ]
    order: Json = {"pickups" if collected else "deliveries": visits}
    order["loadDemands"] = {"weight": {"amount": int(collected or file.value("DEMAND", first))}}
    if "RELEASE_TIME" in file.sections:
        released = moment(file.scaled(file.value("RELEASE_TIME", first)))
        order["pickups"] = [{"tags": ["1"], "timeWindows": [{"startTime": released}]}]
    if "PRIZE" in file.sections:
        # A penalty must be above 0.
        order["penaltyCost"] = max(file.scaled(file.value("PRIZE", first)), 1e-6)
    skills = file.sections.get("VEHICLES_ALLOWED_CLIENTS", {})
    return order | {"allowedVehicleIndices": [number - 1 for number, able in skills.items() if first in able]}


def request(file: VrpFile) -> Json:
    points = file.sections["NODE_COORD"]
    customers = [[site] for site in points if site not in file.sections.get("DEPOT", [1])]
    groups = [[*map(int, sites)] for sites in file.sections.get("MUTUALLY_EXCLUSIVE_GROUP", {}).values()]
    legs = [[file.scaled(math.dist(here, there)) for there in points.values()] for here in points.values()]
    model: Json = {
        "globalStartTime": moment(0),
        "globalEndTime": moment(300 * 86_400),
        "shipments": [shipment(file, sites) for sites in groups or customers],
        "vehicles": [vehicle(file, 1 + index) for index in range(int(file.header.get("VEHICLES", len(customers))))],
        "durationDistanceMatrixSrcTags": [*map(str, points)],
        "durationDistanceMatrixDstTags": [*map(str, points)],
        "durationDistanceMatrices": [{"rows": [{"meters": row, "durations": [f"{s}s" for s in row]} for row in legs]}],
    }
    if "BACKHAUL" in file.sections:
        banned = [("backhaul", "linehaul"), ("start", "backhaul")]
        model["transitionAttributes"] = [{"srcTag": here, "dstTag": there, "cost": NEVER} for here, there in banned]
    return {"model": model, "searchMode": "CONSUME_ALL_AVAILABLE_TIME"}


def gap_percent(binary: Path, flags: list[str], path: Path) -> float:
    [best] = re.findall(r"^Cost:? *([\d.]+)", path.with_suffix(".sol").read_text(), flags=re.MULTILINE)
    cost, *_ = solve(binary, request(VrpFile(path)), flags)
    gap = 100 * (cost / float(best) / (DECIMAL_COST_SCALE if "." in best else 1) - 1)
    print(f"{path.parent.name:16}{path.stem:24}{gap:8.2f}%", flush=True)
    return gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=5, help="for each instance, on one thread")
    parser.add_argument("--replan", type=Path, default=RELEASE_BINARY, help="the binary")
    parser.add_argument("--at-once", type=int, default=1, help="instances side by side")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if not (paths := sorted(args.folder.rglob("*.vrp"))):
        parser.error(f"no *.vrp instances in {args.folder}")
    flags = [f"--timeout={args.seconds}s", "--threads=1", f"--seed={args.seed}"]
    kinds: dict[str, list[float]] = {}
    with ProcessPoolExecutor(args.at_once) as pool:
        for path, gap in zip(paths, pool.map(partial(gap_percent, args.replan, flags), paths), strict=True):
            kinds.setdefault(path.parent.name, []).append(gap)
    print(f"\n{'kind':16}{'mean %':>8}{'worst %':>9}")
    for kind, gaps in kinds.items():
        print(f"{kind:16}{statistics.fmean(gaps):8.2f}{max(gaps):9.2f}")
    print(f"{'all':16}{statistics.fmean(map(statistics.fmean, kinds.values())):8.2f}")


if __name__ == "__main__":
    main()
