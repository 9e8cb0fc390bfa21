"""The board's checks with a map file: its streets, and addresses that a dispatcher puts on it."""

from pathlib import Path
from typing import Any

import osmium
from board_bench import MARKUP, Bench
from harness import wait_for
from playwright.sync_api import expect

FLEET = "vehicle,address,date,shift,cost per km\nvan-1,1 Mill Lane,2027-03-01,08:00-17:00,1\n"
ORDERS = (
    f'order,address\nA-1,9 Mill Lane\nA-2,9 Mill Road\nA-3,"Old barn {MARKUP.replace(chr(34), "")}"\nA-4,5 Mill Lane\n'
)


def write_map(file: Path) -> None:
    """One block, with two houses at opposite corners."""
    with osmium.SimpleWriter(file) as writer:
        for node, at in enumerate([(5.0, 52.0), (5.004, 52.0), (5.004, 52.002), (5.0, 52.002)], 1):
            tags = {"addr:street": "Mill Lane", "addr:housenumber": {1: "1", 3: "9"}.get(node, "")}
            writer.add_node(osmium.osm.mutable.Node(id=node, location=at, tags=tags))
        tags = {"highway": "residential", "name": "Mill Lane"}
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[1, 2, 3, 4, 1], tags=tags))


def place(bench: Bench, order: str) -> Any:
    return bench.depot.json(f"/v1/shipments/{order}")["stops"][0]["place"]


def addresses_are_put_on_the_map(bench: Bench) -> None:
    page = bench.page
    write_map(bench.depot.folder / "town.osm.pbf")
    with bench.daemon('travel.map = "town.osm.pbf"'):
        bench.depot.drop("1.csv", FLEET)
        with page.expect_response("**/board/streets?*"):
            bench.depot.drop("2.csv", ORDERS)
        bench.settle()
        expect(page.locator("#attribution")).to_have_text("© OpenStreetMap contributors")
        expect(page.locator("#unplanned li")).to_have_count(2)
        expect(page.locator("#unsure li")).to_contain_text("A-4")
        wait_for("the streets", lambda: bench.count_pixels("a > 0 && Math.abs(r - 169) < 9 && Math.abs(b - 189) < 9"))

        bench.choose("A-2")
        bench.press("Locate…")
        expect(page.locator("dialog li")).to_have_count(1)
        bench.shoot("locate")
        bench.act("Choose Mill Lane 9")
        assert place(bench, "A-2") == {"latitude": 52.002, "longitude": 5.004, "label": "9 Mill Road"}

        bench.choose("A-3")
        bench.press("Locate…")
        bench.press("Click the map…")
        with page.expect_response("**/v1/events"):
            page.locator("canvas").click()
        bench.settle()
        middle = place(bench, "A-3")
        assert abs(middle["latitude"] - 52.001) < 1e-4 and abs(middle["longitude"] - 5.002) < 1e-4, middle

        bench.press("Add order…")
        bench.enter("Order", "A-5")
        bench.enter("Address", "9 mill ln")
        bench.press("Get a quote")
        bench.act("Add the order")
        assert place(bench, "A-5")["latitude"] == 52.002
