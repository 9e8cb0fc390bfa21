"""How quickly the daemon answers, and what it needs, on generated days. Linux only.

    python3 benches/latency.py [events] [large] [burst] [stream] [midday] [book] [workbook]

Each figure is taken from outside, through the inbox and the socket, with the store on the current disk.
"""

import argparse
import json
import math
import os
import signal
import subprocess
import time
import zipfile
from collections.abc import Callable
from datetime import date, timedelta
from io import BytesIO
from pathlib import Path

import depot
import instances
import peers
import town
from depot import Depot, Script
from instances import Json
from quality import RELEASE_BINARY

SEARCH = '[search]\nfirst_plan = "3s"'
FREE_CHANGE = '\n[day]\nvehicle_change = "0s"\norder_change = "0s"\neta_change = "0s"'


def show(what: str, figure: str) -> None:
    print(f"{what:66}{figure}", flush=True)


def spread(samples_s: list[float]) -> str:
    ordered = sorted(samples_s)
    p50, p99 = (1000 * ordered[math.ceil(share * len(ordered)) - 1] for share in (0.5, 0.99))
    return f"median {p50:.1f} ms, p99 {p99:.1f} ms, of {len(ordered)}"


def cost(response: Json) -> float:
    return float(response["metrics"]["totalCost"])


def until_midday(daemon: Depot, request: Json, name: str, late_orders: int, done_share: float = 0.3) -> Script:
    script = Script(request, late_orders)
    show(f"{name}: first plan", f"{daemon.release(daemon.write(script.opening)):.2f} s")
    script.follow(daemon.settled())
    if reports := [script.report() for _ in range(int(done_share * len(script.reports)))]:
        daemon.release(daemon.write(*reports))
    return script


def time_events(binary: Path, request: Json, name: str, count: int, pause_s: float) -> None:
    """Each event interrupts the search that the one before it set off."""
    with depot.running(binary, SEARCH) as daemon:
        script = until_midday(daemon, request, name, count // 5)
        events_s, queries_s = [], []
        for number in range(count):
            events_s.append(daemon.release(daemon.write(script.mixed(number))))
            time.sleep(pause_s)
            began = time.perf_counter()
            daemon.ask(f"/v1/routes/van-{number % 20}").read()
            queries_s.append(time.perf_counter() - began)
        show(f"{name}: event file to published plan", spread(events_s))
        show(f"{name}: one route, during a search", spread(queries_s))
        posts_s = []
        for number in range(count):
            posts_s.append(daemon.post(script.mixed(number)))
            time.sleep(pause_s)
        show(f"{name}: post to that van's new route", spread(posts_s))
        daemon.settled()
        before_s = daemon.processor_s()
        time.sleep(5)
        show(f"{name}: idle", f"{100 * (daemon.processor_s() - before_s) / 5:.1f}% of a core")
        show(f"{name}: resident", f"{daemon.megabytes('VmRSS'):.0f} MB, at most {daemon.megabytes('VmHWM'):.0f} MB")


def events(binary: Path) -> None:
    day = town.instance(1000)
    time_events(binary, instances.request(day), "1,000 stops, matrix", 300, 0.05)
    if vroom := peers.installed(rich=False).get("vroom"):
        show("1,000 stops, matrix: VROOM's first plan, with no search", f"{vroom(day, 0.001, 0)[1]:.1f} s")
        show("1,000 stops, matrix: VROOM's whole solve at level 0", f"{vroom(day, 3600, 0)[1]:.1f} s")
    time_events(binary, town.geodesic_request(1000), "1,000 stops, geodesic", 300, 0.05)


def large(binary: Path) -> None:
    time_events(binary, town.geodesic_request(10_000), "10,000 stops, geodesic", 300, 0.2)


def burst(binary: Path) -> None:
    with depot.running(binary, SEARCH) as daemon:
        script = until_midday(daemon, town.geodesic_request(10_000), "burst at 10,000 stops", 500, done_share=0)
        paths = [daemon.write(script.mixed(number)) for number in range(5000)]
        show("burst at 10,000 stops: 5,000 files planned", f"{daemon.release(*paths):.1f} s")


def stream(binary: Path) -> None:
    """The events change nothing, so all that the plan gains is the search's, between them."""
    with depot.running(binary, '[search]\nfirst_plan = "0s"' + FREE_CHANGE) as daemon:
        script = Script(town.geodesic_request(1000), 0)
        daemon.release(daemon.write(script.opening))
        first = cost(daemon.get("/v1/plan")["response"])
        for _ in range(200):
            unlock = {"type": "route_locked", "time": script.now, "vehicle": "van-0", "level": "none"}
            time.sleep(max(0, 0.05 - daemon.release(daemon.write(unlock))))
        during, after = cost(daemon.get("/v1/plan")["response"]), cost(daemon.settled()["response"])
        show("20 events a second for 10 s: cost before, during, once quiet", f"{first:.0f}, {during:.0f}, {after:.0f}")


def midday(binary: Path) -> None:
    with depot.running(binary, SEARCH + FREE_CHANGE) as daemon:
        script = until_midday(daemon, town.geodesic_request(1000), "mid-day", 50)
        daemon.release(daemon.write(*(script.order() for _ in range(50))))
        own = daemon.settled()["response"]
        request = daemon.get("/v1/plan/request") | {"searchMode": "CONSUME_ALL_AVAILABLE_TIME"}
    command = [str(binary), "solve", "-", "--history", "--loads=separate", "--timeout=60s", "--threads=2"]
    solved = json.loads(
        subprocess.run(command, input=json.dumps(request), capture_output=True, text=True, check=True).stdout
    )
    skipped = " and ".join(str(len(response.get("skippedShipments", []))) for response in (own, solved))
    show(
        "mid-day: plan after 5 s, above a 60 s solve",
        f"{100 * (cost(own) / cost(solved) - 1):.2f}%, skipping {skipped}",
    )


def book(binary: Path) -> None:
    """The orders are booked for 100 later dates, half before today's day starts and half during it."""
    for count in 0, 100_000:
        name, orders = f"{count} orders waiting", town.geodesic_request(1000)["model"]["shipments"]
        first = date.fromisoformat(instances.moment(0)[:10])
        bookings = [
            {
                "type": "shipment_added",
                "date": str(first + timedelta(1 + number % 100)),
                "shipment": orders[number % 1000] | {"label": f"later-{number}"},
            }
            for number in range(count)
        ]
        with depot.running(binary, SEARCH) as daemon:
            if count:
                daemon.ask("/v1/events", json.dumps(bookings[: count // 2])).read()
                daemon.events += count // 2
            script = until_midday(daemon, town.geodesic_request(1000), name, 20)
            if count:
                daemon.release(daemon.write(*bookings[count // 2 :]))
            events_s = []
            for number in range(200):
                time.sleep(0.05)
                events_s.append(daemon.release(daemon.write(script.mixed(number))))
            show(f"{name}: event file to published plan", spread(events_s))
            show(f"{name}: resident", f"{daemon.megabytes('VmRSS'):.0f} MB, at most {daemon.megabytes('VmHWM'):.0f} MB")
            os.kill(daemon.pid, signal.SIGTERM)
            while (daemon.folder / "replan.sock").exists():
                time.sleep(0.01)
            time.sleep(0.5)
            began = time.perf_counter()
            with depot.started(binary, daemon.folder) as again:
                again.get("/v1/status")
                show(f"{name}: start-up", f"{1000 * (time.perf_counter() - began):.0f} ms")
                again.ask("/v1/events", json.dumps({"type": "tick"})).read()
                show(f"{name}: start-up, until an event is taken", f"{1000 * (time.perf_counter() - began):.0f} ms")


def xlsx(rows: list[list[str | float]]) -> bytes:
    def cell(value: str | float) -> str:
        return f'<c t="inlineStr"><is><t>{value}</t></is></c>' if isinstance(value, str) else f"<c><v>{value}</v></c>"

    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="a" Type="%s" Target="%s"/></Relationships>'
    table = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    saved = BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("_rels/.rels", link % (f"{kind}/officeDocument", "xl/workbook.xml"))
        book.writestr("xl/_rels/workbook.xml.rels", link % (f"{kind}/worksheet", "worksheets/a.xml"))
        book.writestr("xl/workbook.xml", '<workbook><sheets><sheet name="Orders" r:id="a"/></sheets></workbook>')
        book.writestr("xl/worksheets/a.xml", f"<worksheet><sheetData>{table}</sheetData></worksheet>")
    return saved.getvalue()


def workbook(binary: Path) -> None:
    """Orders of ten columns for 100 dates, until they are in the book on disk."""
    header = "Order,Customer,Address,Lat,Lng,Date,Time window,Service (min),Weight (kg),Phone"
    for count in 25_000, 100_000:
        rows: list[list[str | float]] = [[*header.split(",")]]
        for n in range(count):
            place: list[str | float] = [f"Customer {n}", f"{n} High Street", 52 + n % 997 / 1e4, 5 + n % 991 / 1e4]
            rows.append([f"A-{n}", *place, 46447 + n % 100, "09:00-12:00", 5, n % 400 / 8, f"030 {n}"])
        with depot.running(binary, 'time_zone = "UTC"') as daemon:
            (daemon.folder / "a.xlsx").write_bytes(xlsx(rows))
            began = time.perf_counter()
            subprocess.run([binary, "send", "a.xlsx", "--dir", "."], cwd=daemon.folder, check=True, capture_output=True)
            figure = f"{time.perf_counter() - began:.2f} s, at most {daemon.megabytes('VmHWM'):.0f} MB"
            show(f"a workbook of {count} rows", figure)


def main() -> None:
    every: list[Callable[[Path], None]] = [events, large, burst, stream, midday, book, workbook]
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--replan", type=Path, default=RELEASE_BINARY, help="the binary")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in args.parts or parts:
        parts[name](args.replan)


if __name__ == "__main__":
    main()
