"""Rates the units' sandbox, and holds a trace of a busy daemon against what the sandbox allows."""

import os
import re
import signal
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from harness import CONFIG, REPLAN, Depot, activated, at, day, grid_town, order, wait_for

UNITS = [Path("systemd/replan.service"), Path("systemd/replan@.service")]
CHANGES_FILES = re.compile(r"(mkdir|rename|unlink|rmdir|link|symlink|f?chmod|f?chown|truncate|utime|mknod|creat|bind)")
# What the other directives refuse, by the look of the call.
REFUSED = {
    "MemoryDenyWriteExecute": r"^mmap\(.*PROT_WRITE\|PROT_EXEC|^(pkey_)?mprotect\(.*PROT_EXEC",
    "RestrictNamespaces": r"CLONE_NEW|^setns",
    "RestrictRealtime": r"SCHED_(FIFO|RR|DEADLINE)",
    "RestrictSUIDSGID": r"^(f?chmod|mkdir|open).*, 0[2-7]\d{3}\b|^openat2",
    "LockPersonality": r"^personality",
    "CapabilityBoundingSet": r"^setpriority\(.*, -\d+",
}
# ProtectHome, ProcSubset and PrivateDevices hide these. The C library does without the overcommit setting.
HIDDEN = re.compile(
    r"/(home|root|run/user)/|/proc/(?!self/|thread-self/|\d+/|sys/vm/overcommit_memory)|/dev/(?!null|u?random)"
)


def values(key: str) -> list[str]:
    return re.findall(rf"^{key}=(.*)$", UNITS[0].read_text(), re.MULTILINE)


def expanded(names: list[str]) -> set[str]:
    calls = {name for name in names if not name.startswith("@")}
    for group in set(names) - calls:
        listing = subprocess.check_output(["systemd-analyze", "syscall-filter", group], text=True)
        calls |= expanded(re.findall(r"^ +([@\w-]+)$", listing, re.MULTILINE))
    return calls


def allowed_calls() -> set[str]:
    calls = expanded(["@default"])
    for line in values("SystemCallFilter"):
        named = expanded(line.lstrip("~").split())
        calls = calls - named if line.startswith("~") else calls | named
    return calls


def rate_units() -> None:
    for unit in UNITS:
        command = ["systemd-analyze", "security", "--offline=true", "--threshold=20", str(unit)]
        print(subprocess.check_output(command, text=True).splitlines()[-1])
    shared = [unit.read_text().split("# From here to [Install]")[1].split("\n[Install]")[0] for unit in UNITS]
    assert shared[0] == shared[1], "the two units have different sandboxes"


def exercise(depot: Depot) -> None:
    depot.apply(day(3, 30))
    depot.drop("orders.csv", "order,lat,lng\nby-file,52.01,5.01\n")
    depot.drop("broken.json", "nonsense")
    depot.apply({"type": "shipment_added", "time": at("08:05"), "shipment": order("by-socket", 99)})
    for path in ["/", "/metrics", "/v1/backup", "/v1/events", "/v1/shipments/by-file"]:
        depot.call(path)
    assert not depot.json("/v1/status")["travelEstimated"]
    request = {**day(1, 3), "timeout": "20s", "populatePolylines": True}
    assert depot.json("/v1/projects/p:optimizeTours", request)["routes"]
    operation = depot.json("/v1/projects/p:optimizeToursLongRunning", request)["name"]
    wait_for("the operation", lambda: depot.json(f"/v1/{operation}").get("done"))


def trace_a_run(scratch: Path) -> list[str]:
    """The daemon's calls, with the environment that the service manager gives it."""
    depot, config, trace = Depot(scratch / "state", scratch / "replan.sock"), scratch / "replan.toml", scratch / "trace"
    (scratch / "tmp").mkdir()
    with grid_town() as port, activated(depot.socket_path) as (activation, number):
        roads = f'travel.osrm = "http://localhost:{port}"\ntravel.wait = "10s"'
        config.write_text(f'{CONFIG}listen = "127.0.0.1:0"\nplan_file = "state/plan.json"\n{roads}')
        manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        manager.bind(str(scratch / "notify"))
        environment = {"PATH": os.defpath, "TMPDIR": str(scratch / "tmp"), "NOTIFY_SOCKET": str(scratch / "notify")}
        command = ["strace", "-f", "-qq", "-y", "-e", "signal=none", "-o", str(trace), *activation]
        command += [REPLAN, "run", "--config", str(config), "--dir", str(depot.folder)]
        heard: list[bytes] = []

        def hears(word: bytes) -> bool:
            with suppress(BlockingIOError):
                while True:
                    heard.append(manager.recv(4096))
            return any(word in message for message in heard)

        with depot.running(
            command, pass_fds=[number], cwd="/", env={**environment, "WATCHDOG_USEC": "60000000"}
        ) as run:
            daemon = int(trace.read_text().split(maxsplit=1)[0])
            try:
                wait_for("readiness", lambda: hears(b"READY=1"))
                exercise(depot)
                os.kill(daemon, signal.SIGHUP)
                wait_for("the reload and the watchdog", lambda: hears(b"RELOADING=1") and hears(b"WATCHDOG=1"))
            finally:
                os.kill(daemon, signal.SIGTERM)
            wait_for("the end", lambda: hears(b"STOPPING=1") and run.poll() is not None)
            assert run.returncode == 0
    calls = [line.split(maxsplit=1)[1] for line in trace.read_text().splitlines()]
    first = next(index for index, call in enumerate(calls) if call.startswith(f'execve("{REPLAN}"'))
    return [call for call in calls[first + 1 :] if re.match(r"\w+\(", call)]


def objections(call: str, scratch: Path) -> list[str]:
    found = [directive for directive, pattern in REFUSED.items() if re.search(pattern, call)]
    family = re.match(r"socket(?:pair)?\((\w+)", call)
    if family and family[1] not in values("RestrictAddressFamilies")[0].split():
        found.append("RestrictAddressFamilies")
    is_write = CHANGES_FILES.match(call) or call.startswith("open") and re.search("O_WRONLY|O_RDWR|O_CREAT", call)
    if is_write or re.match("open|stat|newfstat|access|faccess|readlink|inotify_add", call):
        for path in re.findall(r'"(/[^"]*)"', call):
            is_own = any(Path(path).is_relative_to(scratch / name) for name in ("state", "tmp"))
            if not is_own and (is_write or HIDDEN.match(path) and not Path(path).is_relative_to(scratch)):
                found.append("ProtectSystem" if is_write else "a hidden path")
    return found


def main() -> None:
    rate_units()
    with tempfile.TemporaryDirectory() as folder:
        calls = trace_a_run(Path(folder))
        refused = [f"{why}: {call}" for call in calls for why in objections(call, Path(folder))]
    names = {call.split("(")[0] for call in calls}
    assert {"setpriority", "connect", "inotify_add_watch", "renameat2"} <= names, "the run did too little"
    refused += [f"SystemCallFilter: {name}" for name in names - allowed_calls()]
    assert not refused, "\n".join(refused[:20])
    print(f"the sandbox allows all {len(calls)} calls, of {len(names)} kinds")


if __name__ == "__main__":
    main()
