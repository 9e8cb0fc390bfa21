"""Route cost against time, for replan and for each peer that is installed.

    python3 benches/quality.py FOLDER --run replan:1 --run replan:10x2 --run pyvrp:10 --plot gaps.svg

FOLDER is searched for *.txt instances; each subfolder is a family. A run is SOLVER:SECONDS, or SOLVER:SECONDSxTHREADS
for replan. replan is timed as a whole process and a peer on its search alone. Every plan is priced, and refused if
it breaks a rule, by replan's checker; a peer's routes first get their best times.
"""

import argparse
import json
import math
import re
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import instances
import peers
from instances import Instance, Json

RELEASE_BINARY = Path(__file__).resolve().parent.parent / "target/release/replan"
TRAFFIC = "travel.traffic = { 7 = 1.3, 8 = 1.6, 9 = 1.2, 16 = 1.3, 17 = 1.5 }"


@dataclass(frozen=True)
class Run:
    solver: str
    seconds: float
    threads: int

    @staticmethod
    def parse(text: str) -> "Run":
        if not (found := re.fullmatch(r"(\w+):([\d.]+)(?:x(\d+))?", text)):
            raise argparse.ArgumentTypeError("expected SOLVER:SECONDS or replan:SECONDSxTHREADS")
        return Run(found[1], float(found[2]), int(found[3] or 1))

    def __str__(self) -> str:
        return f"{self.solver} {self.seconds:g} s" + (f" x{self.threads}" if self.threads > 1 else "")


@dataclass(frozen=True)
class Result:
    run: Run
    family: str
    instance: str
    cost: float
    gap_percent: float
    took_s: float
    iterations: int


def solve(binary: Path, request: Json, flags: list[str]) -> tuple[float, float, int]:
    """The cost, infinite unless the plan is complete and valid; the process's time; its iterations."""
    with tempfile.TemporaryDirectory() as folder:
        asked, answered = Path(folder, "request.json"), Path(folder, "response.json")
        asked.write_text(json.dumps(request, separators=(",", ":")))
        began = time.perf_counter()
        if request.get("considerRoadTraffic"):
            Path(folder, "replan.toml").write_text(TRAFFIC)
            flags = [*flags, f"--config={folder}/replan.toml"]
        done = subprocess.run([binary, "solve", asked, *flags], capture_output=True, text=True, check=False)
        took_s = time.perf_counter() - began
        answered.write_text(done.stdout)
        if (
            done.returncode
            or "hasTrafficInfeasibilities" in done.stdout
            or subprocess.run([binary, "check", asked, answered], capture_output=True, check=False).returncode
        ):
            return math.inf, took_s, 0
    metrics = json.loads(done.stdout)["metrics"]
    cost = math.inf if metrics.get("skippedMandatoryShipmentCount") else metrics["totalCost"]
    return cost, took_s, int(re.findall(r"iterations=(\d+)", done.stderr)[-1])


def measure(run: Run, instance: Instance, request: Json, args: argparse.Namespace) -> Result:
    if run.solver == "replan":
        flags = [f"--timeout={run.seconds}s", f"--threads={run.threads}", f"--seed={args.seed}"]
        cost, took_s, iterations = solve(args.replan, request, flags)
    else:
        routes, took_s = peers.installed(args.rich)[run.solver](instance, run.seconds, args.seed)
        cost, _, iterations = solve(args.replan, instances.with_routes(request, instance, routes), ["--iterations=0"])
    best = math.nan if args.rich or args.depot or args.traffic else instance.best_known or math.nan
    return Result(run, instance.family, instance.name, cost, 100 * (cost / best - 1), took_s, iterations)


def measure_all(runs: list[Run], args: argparse.Namespace, path: Path) -> list[Result]:
    instance = instances.read(path)
    request = instances.request(instance, args.rich, args.depot) | {"considerRoadTraffic": args.traffic}
    results = [measure(run, instance, request, args) for run in runs]
    for result in results:
        print(f"{instance.name:40}{result.run!s:20}{result.cost:12.0f}{result.gap_percent:8.2f}%", flush=True)
    return results


def summarise(results: list[Result], runs: list[Run]) -> None:
    print(f"\n{'mean over':14}{'run':20}{'gap %':>8}{'cost':>12}{'seconds':>9}{'iterations/s':>14}")
    for family in dict.fromkeys(result.family for result in results):
        for run in runs:
            own = [result for result in results if (result.family, result.run) == (family, run)]
            rows = [(one.gap_percent, one.cost, one.took_s, one.iterations / one.took_s) for one in own]
            gap, cost, took_s, rate = map(statistics.fmean, zip(*rows, strict=True))
            print(f"{family:14}{run!s:20}{gap:8.2f}{cost:12.0f}{took_s:9.2f}{rate:14.0f}")


def plot(results: list[Result], path: Path) -> None:
    import matplotlib.pyplot

    families = list(dict.fromkeys(result.family for result in results))
    matplotlib.pyplot.rcParams["svg.fonttype"] = "none"
    figure, panels = matplotlib.pyplot.subplots(1, len(families), figsize=(11, 3.8), sharey=True, squeeze=False)
    colours: dict[str, str] = {}
    for family, panel in zip(families, panels[0], strict=True):
        lines: dict[str, dict[float, list[Result]]] = {}
        for result in (result for result in results if result.family == family):
            name = result.run.solver + (f", {result.run.threads} threads" if result.run.threads > 1 else "")
            lines.setdefault(name, {}).setdefault(result.run.seconds, []).append(result)
        for name, points in lines.items():
            groups = [group for _, group in sorted(points.items())]
            times_s = [statistics.fmean(result.took_s for result in group) for group in groups]
            gaps = [statistics.fmean(result.gap_percent for result in group) for group in groups]
            panel.plot(times_s, gaps, marker="o", label=name, color=colours.setdefault(name, f"C{len(colours)}"))
        panel.set_yscale("symlog", linthresh=0.1)
        panel.set(title=family, xscale="log", xlabel="seconds")
        panel.grid(alpha=0.3)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter("{x:g}")
    panels[0][0].set(ylabel="mean gap to best known, %", ylim=(0, 100))
    figure.legend(*panels[0][0].get_legend_handles_labels(), loc="lower center", ncols=5, frameon=False)
    figure.tight_layout(rect=(0, 0.08, 1, 1))
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--run", type=Run.parse, action="append", help="default: replan:1 and each peer for 10 s")
    parser.add_argument("--rich", action="store_true", help="add hourly cost, soft windows, a break and a second load")
    parser.add_argument("--depot", action="store_true", help="add the rules of a depot's tables; only for replan")
    parser.add_argument("--traffic", action="store_true", help="add two rush hours; only for replan")
    parser.add_argument("--replan", type=Path, default=RELEASE_BINARY, help="the binary")
    parser.add_argument("--at-once", type=int, default=1, help="instances side by side, for runs on one thread")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--plot", type=Path, help="draw gap against time into this file; needs matplotlib")
    parser.add_argument("--json", type=Path, help="write every result into this file")
    args = parser.parse_args()
    available = [] if args.depot or args.traffic else peers.installed(args.rich)
    runs = args.run or [Run("replan", 1, 1), *(Run(name, 10, 1) for name in available)]
    if missing := {run.solver for run in runs} - {"replan", *available}:
        parser.error(f"not installed, or not able to run this: {', '.join(sorted(missing))}")
    if not (paths := sorted(args.folder.rglob("*.txt"))):
        parser.error(f"no *.txt instances in {args.folder}")
    single, multiple = ([run for run in runs if (run.threads > 1) == many] for many in (False, True))
    results = []
    for own, at_once in ((single, args.at_once), (multiple, 1)):
        with ProcessPoolExecutor(at_once) as pool:
            for found in pool.map(partial(measure_all, own, args), paths if own else []):
                results += found
    summarise(results, runs)
    if args.json:
        args.json.write_text(json.dumps([asdict(result) for result in results]))
    if args.plot:
        plot(results, args.plot)


if __name__ == "__main__":
    main()
