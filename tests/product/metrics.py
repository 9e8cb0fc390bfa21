"""Has promtool check the metrics, before a day and with one. Usage: metrics.py PROMTOOL"""

import subprocess
import sys
import tempfile
from pathlib import Path

from harness import CONFIG, REPLAN, Depot, day


def check(depot: Depot, sample: bytes) -> None:
    text = depot.call("/metrics")
    assert sample in text.splitlines(), text
    subprocess.run([sys.argv[1], "check", "metrics"], input=text, check=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        depot, config = Depot(Path(folder)), Path(folder) / "replan.toml"
        config.write_text(CONFIG)
        with depot.running([REPLAN, "run", "--config", config]):
            check(depot, b"replan_shipments 0")
            depot.apply(day(3, 30))
            check(depot, b"replan_shipments 30")
    print("promtool accepts the metrics")


if __name__ == "__main__":
    main()
