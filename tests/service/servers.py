"""Starts servers on loopback for the checks beside this file, and talks to them."""

import json
import socket
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PATIENCE_S = 120
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def wait_for(what: str, condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(what)
        time.sleep(0.05)


def fetch(url: str, body: object = None) -> Any:
    """GETs JSON, or POSTs it if there is a body."""
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": "application/json"})
    with DIRECT.open(request, timeout=PATIENCE_S) as answer:
        return json.load(answer)


@contextmanager
def server(command: Sequence[str | Path], port: int, log: Path) -> Iterator[None]:
    """Runs a command that listens on the port, and kills it afterwards."""
    with log.open("a") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)

    def listens() -> bool:
        assert process.poll() is None, f"{command[0]} has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_for(f"{command[0]} to listen", listens)
        yield
    except BaseException:
        print(log.read_text()[-4000:])
        raise
    finally:
        process.kill()
        process.wait()


@contextmanager
def daemon(replan: str, folder: Path, port: int, config: str = "") -> Iterator[None]:
    file = folder / "replan.toml"
    file.write_text(f'listen = "127.0.0.1:{port}"\n{config}')
    command: list[str | Path] = [replan, "run", "--config", file, "--dir", folder]
    with server(command, port, folder / "replan.log"):
        yield
