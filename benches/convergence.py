"""How much dearer a short search of a very large day is than a long one.

    python3 benches/convergence.py --stops 10000 --seconds 30 600 --threads 2

The day is that of `latency.py`, in straight lines and paid by the hour.
"""

import argparse
from pathlib import Path

import town
from quality import RELEASE_BINARY, solve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stops", type=int, default=10_000)
    parser.add_argument("--seconds", type=float, nargs="+", default=[30, 600], help="each is set against the last")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--replan", type=Path, default=RELEASE_BINARY, help="the binary")
    args = parser.parse_args()
    request = town.geodesic_request(args.stops) | {"searchMode": "CONSUME_ALL_AVAILABLE_TIME"}
    flags = [[f"--timeout={seconds}s", f"--threads={args.threads}"] for seconds in args.seconds]
    results = [solve(args.replan, request, own) for own in flags]
    print(f"{'seconds':>8}{'cost':>12}{'above %':>9}{'iterations':>12}")
    for cost, took_s, iterations in results:
        print(f"{took_s:8.0f}{cost:12.0f}{100 * (cost / results[-1][0] - 1):9.2f}{iterations:12}")


if __name__ == "__main__":
    main()
