"""The board's checks of a day with trips, shared addresses and split orders: at a desk, on a phone and on paper."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from board_bench import Bench
from harness import at, day
from playwright.sync_api import expect

FLEET = """vehicle,driver,lat,lng,date,shift,capacity kg,break earliest,break latest,break minutes
van-1,Anouk de Wit,52,5,2027-03-01,08:00-17:00,100,09:00,10:00,30
"""
ORDERS = """order,name,address,lat,lng,kind,load kg,service minutes,time window,phone,notes,split
SO-2027-000101,Bakkerij Vos,Molenstraat 12,52.02,5.03,,20,5,08:00-12:00,030 555 0101,Ring twice; the back door is open,
SO-2027-000102,Bakkerij Vos,Molenstraat 12,52.02,5.03,,15,5,08:00-12:00,030 555 0101,Ring twice; the back door is open,
SO-2027-000103,Huisartsenpraktijk De Linde,Burgemeester van Tuyllkade 104,52.03,4.98,,30,10,08:30-09:30,,,
SO-2027-000104,School,Kerkplein 1,51.98,4.96,,25,10,,,Ask for the caretaker,
RET-31,Fietsen Smit,Dorpsweg 8,51.97,5.02,pickup,80,10,,,,
RET-32,Drukkerij Maas,Havenkade 3,51.99,5.06,pickup,70,10,,,,
sand,Tuincentrum,Veldweg 40,52.01,4.94,,180,15,,,,yes
"""
# The sheets' times and order numbers that take more than one line, and whether anything is wider than the paper.
WRAPPED = r"""() => {
    const [wrapped, texts] = [[], document.createTreeWalker(document.getElementById("sheets"), NodeFilter.SHOW_TEXT)];
    while (texts.nextNode()) {
        for (const found of texts.currentNode.data.matchAll(/\d\d:\d\d(–\d\d:\d\d)?|(SO|RET)-[-\d]+/g)) {
            const range = new Range();
            range.setStart(texts.currentNode, found.index);
            range.setEnd(texts.currentNode, found.index + found[0].length);
            if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) wrapped.push(found[0]);
        }
    }
    return wrapped;
}"""
IS_TOO_WIDE = (
    "[document.documentElement, ...document.querySelectorAll('dialog')].some((e) => e.scrollWidth > e.clientWidth)"
)
# Between the margins of print.css.
PAPER_PIXELS = {"A4": 703, "Letter": 725}


@contextmanager
def day_of_trips(bench: Bench) -> Iterator[Any]:
    """Gives the one route."""
    with bench.daemon('day = { promise = "30m", loading_time = "10m" }'):
        bench.depot.json("/v1/events", {"type": "tick", "time": at("07:00")})
        bench.depot.drop("fleet.csv", FLEET)
        bench.depot.drop("orders.csv", ORDERS)
        bench.settle()
        [route] = bench.depot.apply({"type": "vehicle_departed", "vehicle": "van-1", "time": at("08:00")})["routes"]
        assert len(route["trips"]) >= 3, route
        bench.settle()
        yield route


def it_shows_trips_and_promises(bench: Bench) -> None:
    page, detail = bench.page, bench.page.locator("#detail")
    with day_of_trips(bench) as route:
        expect(page.locator("#lanes .stop")).to_have_count(7)
        expect(page.locator("#lanes .stop", has_text="2")).to_have_count(1)
        bench.choose("van-1")
        expect(detail.locator(".trip")).to_have_count(len(route["trips"]))
        for trip, heading in zip(route["trips"], detail.locator(".trip").all(), strict=True):
            expect(heading).to_contain_text(
                ", ".join(f"{own['shipment']} ({own['load']['kg']} kg)" for own in trip["loading"])
            )
        for text in [
            "2 orders at Molenstraat 12",
            "030 555 0101 · Ring twice",
            "Unload 1 order at the depot",
            "promised by",
        ]:
            expect(detail).to_contain_text(text)
        bench.shoot("trips")
        bench.choose("SO-2027-000101")
        expect(detail).to_contain_text("At the same stop: SO-2027-000102")
        bench.choose("sand.2")
        detail.get_by_role("button", name="Part of sand").click()
        expect(detail.locator("button.entry")).to_contain_text(["Part sand.1", "Part sand.2"])
        bench.shoot("split")
        bench.depot.apply({"type": "vehicle_delayed", "vehicle": "van-1", "delay": "50m"})
        expect(page.locator("#late")).to_contain_text(re.compile(r"van-1 · comes at \d\d:\d\d · promised by \d\d:\d\d"))
        bench.shoot("promises")


def a_moved_stop_keeps_the_trips(bench: Bench) -> None:
    def trips() -> list[list[str]]:
        [route] = bench.settle()["routes"]
        assert not [late for late in route["late"] if late["rule"] == "load"], route["late"]
        return [[own["shipment"] for own in trip["loading"]] for trip in route["trips"]]

    def move(label: str, before: str) -> None:
        bench.choose(label)
        bench.press("Move…")
        bench.enter("Place", f"Before {before}")
        bench.act("Move")

    with bench.daemon():
        request = day(1, 6)
        request["model"]["vehicles"][0]["loadLimits"] = {"kg": {"maxLoad": 4}}
        bench.depot.apply(request)
        small, large = sorted(trips(), key=len)
        is_small_first = trips()[0] == small
        move(large[-1], small[0])
        small, large = [large[-1], *small], large[:-1]
        assert trips() == ([small, large] if is_small_first else [large, small])
        bench.depot.apply({"type": "vehicle_departed", "vehicle": "van-0", "time": at("08:00")})
        first, second = trips()
        move(second[-1], second[0])
        assert trips() == [first, [second[-1], *second[:-1]]]


def sheets_fit_their_paper(bench: Bench) -> None:
    page = bench.page
    with day_of_trips(bench) as route:
        bench.print_sheets()
        page.emulate_media(media="print")
        expect(page.locator(".sheet .trip")).to_have_count(len(route["trips"]))
        expect(page.locator(".sheet .trip li")).to_have_count(6)
        expect(page.locator(".sheet .call", has_text="Molenstraat 12").locator("tr")).to_have_count(2)
        for text in ["030 555 0101 · Ring twice", "at the depot: RET-3", "promised by", "Break, 30 min"]:
            expect(page.locator(".sheet")).to_contain_text(text)
        expect(page.locator("body > :visible")).to_have_id("sheets")
        expect(page.locator(".sheet .qr")).to_be_visible()
        for paper, width in PAPER_PIXELS.items():
            page.set_viewport_size({"width": width, "height": 1000})
            assert (page.evaluate(WRAPPED), page.evaluate(IS_TOO_WIDE)) == ([], False), paper
            page.pdf(path=bench.shots / f"trips-{paper}.pdf", format=paper)


def it_fits_a_phone(bench: Bench) -> None:
    page = bench.page
    page.set_viewport_size({"width": 360, "height": 740})
    with day_of_trips(bench):
        bench.shoot("phone")
        bench.choose("SO-2027-000103")
        expect(page.get_by_role("button", name="Done", exact=True)).to_be_in_viewport()
        assert not page.evaluate(IS_TOO_WIDE)
        bench.shoot("phone-order")
        for button in ["Move…", "Add order…", "Undo…", "Report"]:
            bench.press(button)
            expect(page.locator("dialog footer")).to_be_in_viewport(ratio=1)
            assert not page.evaluate(IS_TOO_WIDE), button
            bench.shoot(f"phone-{button.split()[0].rstrip('…').lower()}")
            bench.press("Close")


CHECKS = [it_shows_trips_and_promises, a_moved_stop_keeps_the_trips, sheets_fit_their_paper, it_fits_a_phone]
