"""Runs the manual's shell examples as they are written, each in a scratch folder with what its page assumes."""

import base64
import hmac
import json
import os
import re
import shlex
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import osmium
from harness import CONFIG, PATIENCE_S, REPLAN, Depot, at, day, order

CHECKOUT = Path(__file__).parents[2]
# CI has built and tested already, and installs with cargo in a step of its own.
PRELUDE = """
set -euo pipefail
trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
cargo() { if [ "$1" = run ]; then replan "${@:4}"; fi; }
"""
SECRET, MESSAGE = b"a secret of just thirty-two bytes", {"id": "plan_1_ab", "timestamp": "1803888000", "body": "{}"}
SIGNATURE = base64.b64encode(hmac.digest(SECRET, ".".join(MESSAGE.values()).encode(), "sha256")).decode()
# For the example that has the first text: what then checks it, and a text that the two must print.
OUTCOMES = {
    "-- demo": ("", "breaks down"),
    "cat > depot/replan.toml": ("", "A-3"),
    "replan template": ("test -s monday.xlsx", "order"),
    "--xlsx sheets.xlsx": ("test -s sheets.xlsx; cat van-2.csv", "van-2,"),
    "-X DELETE": ("", "van-2"),
    ":optimizeTours": ("", '"visits"'),
    "--git URL": ("", "breaks down"),
    "replan learned": ("", "day"),
    "openssl req": ("", '"planVersion"'),
    "> webhook.secret": ("stat -c %a webhook.secret; cat webhook.secret", "600\nwhsec_"),
    "openssl dgst": ("", SIGNATURE),
    "replan backup": ("test -s backups/replan-*.redb; echo kept", "kept"),
    "replan locate": ("cat located.csv", "50.77"),
    "osrm-routed": ("curl -s --retry 9 --retry-connrefused 127.0.0.1:5000/nearest/v1/car/6.081,50.77", '"Ok"'),
    "replan simulate": ("", "Orders served"),
    "@events.jsonl": ("", '"applied"'),
    "orders --date": ("", "tomorrow"),
    "--move A-18": ("replan orders --date 2027-03-03", "A-18"),
}


def examples() -> Iterator[tuple[Path, str]]:
    for page in [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]:
        yield from ((page, block) for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL))


def write_map(file: Path) -> None:
    """One block of streets, with the README's houses along one side."""
    houses = [("Jülicher Straße", "313"), ("Jakobstraße", "146"), ("Theaterstraße", "86"), ("Büchel", "42")]
    with osmium.SimpleWriter(file) as writer:
        for number, corner in enumerate([(6.08, 50.77), (6.09, 50.77), (6.09, 50.78), (6.08, 50.78)], 1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=corner))
        for number, (street, house) in enumerate(houses, 5):
            tags = {"addr:street": street, "addr:housenumber": house, "addr:postcode": "52062", "addr:city": "Aachen"}
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(6.08 + number / 1000, 50.7701), tags=tags))
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[1, 2, 3, 4, 1], tags={"highway": "residential"}))


def furnish(folder: Path, port: int) -> None:
    for name in "Aachen", "region":
        write_map(folder / f"{name}.osm.pbf")
    (folder / "backups").mkdir()
    (folder / "request.json").write_text(json.dumps(day(3, 9)))
    (folder / "events.jsonl").write_text(json.dumps({"type": "shipment_added", "shipment": order("new", 1)}))
    # Exports often have this name with plain text inside.
    (folder / "export.xlsx").write_text("order,lat,lng\nB-1,52,5.01\n")
    (folder / "orders.xlsx").write_text("order,address\nB-1,Büchel 42\n")
    (folder / "replan.toml").write_text(f'listen = "127.0.0.1:{port}"\ntls_cert = "cert.pem"\ntls_key = "key.pem"\n')


def start_depot(folder: Path, stack: ExitStack) -> None:
    """Its day is under way, it has an order for tomorrow, and the day before has left one behind."""
    depot = Depot(folder / "depot")
    depot.folder.mkdir()
    (depot.folder / "replan.toml").write_text(CONFIG + 'log.level = "error"\nlisten = "127.0.0.1:0"\n')
    stack.enter_context(depot.running([REPLAN, "run", "--config", depot.folder / "replan.toml"]))
    (folder / "replan.sock").symlink_to(depot.socket_path)
    before = json.loads(json.dumps(day(1, 1)).replace("03-01", "02-28").replace("order-0", "A-18"))
    depot.apply({"type": "day_started", "time": before["model"]["globalStartTime"], "request": before})
    depot.apply({"type": "day_started", "time": at("08:00"), "request": day(3, 9)})
    depot.apply({"type": "vehicle_added", "date": "2027-03-02", "vehicle": {"label": "van", "costPerHour": 1}})
    depot.apply({"type": "shipment_added", "date": "2027-03-02", "shipment": order("tomorrow", 2)})


def run(block: str) -> None:
    [(check, expected)] = [outcome for text, outcome in OUTCOMES.items() if text in block]
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        furnish(folder, port)
        if "replan run" not in block:
            start_depot(folder, stack)
        if "openssl dgst" in block:
            (folder / "webhook.secret").write_bytes(b"whsec_" + base64.b64encode(SECRET))
        # Ports and folders that may be taken are changed, and a server in the foreground is put in the background.
        script = re.sub(r"\b(5000|8443)\b", str(port), re.sub(r"(osrm-routed .*)", r"\1 >osrm.log &", block) + check)
        script = re.sub(r"/(opt|backups)/", rf"{folder}/\1/", script)
        path = os.pathsep.join([str(Path(REPLAN).parent), str(Path(sys.executable).parent), os.environ["PATH"]])
        with (folder / "output").open("w+") as output:
            environment = os.environ | MESSAGE | {"PATH": path}
            command = ["bash", "-c", PRELUDE + script]
            ended = subprocess.run(
                command, cwd=folder, env=environment, stdout=output, stderr=output, timeout=PATIENCE_S, check=False
            )
        printed = (folder / "output").read_text()
        assert ended.returncode == 0 and expected in printed and '"error"' not in printed, (block, printed)


def look_up_long_runs(block: str) -> None:
    """Each takes minutes to hours, so it is only shown to name tests, scripts and flags that there are."""
    for line in block.replace("\\\n", "").splitlines():
        words = [word for word in shlex.split(line, comments=True) if word != "--release"]
        for name in re.findall(r"(REPLAN_\w+)=", line):
            subprocess.run(["git", "grep", "-q", f'"{name}"', "src", "tests"], cwd=CHECKOUT, check=True)
        if "test" in words:
            command = [*words[words.index("cargo") : [*words, "--"].index("--")], "--quiet", "--", "--list"]
            assert ": test" in subprocess.check_output(command, cwd=CHECKOUT, text=True), line
        elif "fuzz" in words:
            assert f'name = "{words[words.index("--") - 1]}"' in (CHECKOUT / "fuzz/Cargo.toml").read_text(), line
        elif words[0] == "python3":
            usage = subprocess.check_output([sys.executable, words[1], "--help"], cwd=CHECKOUT, text=True)
            assert all(word in usage for word in words if word.startswith("--")), line


def main() -> None:
    in_guest = re.findall(r"example (\S+) '(.*?)'", (CHECKOUT / "packaging/in-guest").read_text())
    for page, block in examples():
        if re.search(r"benches/|REPLAN_\w+=", block):
            look_up_long_runs(block)
        elif re.search(r"sudo|systemctl", block):
            # These need root and systemd. One of them starts the guest that runs the others.
            assert "try-under-systemd" in block or any(own == page.name and text in block for own, text in in_guest)
        else:
            run(block)
        print(f"{page.name}: {block.splitlines()[0][:80]}", flush=True)


if __name__ == "__main__":
    main()
