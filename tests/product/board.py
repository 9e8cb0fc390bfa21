"""Uses the board in headless Chromium, against the real daemon. Leaves screenshots in the folder that it is given."""

import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from io import BytesIO
from pathlib import Path
from typing import Any

import board_actions
import board_map
import board_sheets
from board_bench import MARKUP, Bench
from harness import PATIENCE_S, at, day, grid_town, order, wait_for
from PIL import Image
from playwright.sync_api import Browser, expect, sync_playwright

TOKEN = "made-up-for-this-check-0123456789"
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Zooms for 60 frames, and gives the median time that the page's own drawing takes.
FRAMES = """async () => {
    const canvas = document.querySelector("canvas"), frame = () => new Promise(requestAnimationFrame), costs = [];
    for (let i = 0; i < 60; i++) {
        let began;
        requestAnimationFrame(() => { began = performance.now(); });
        canvas.dispatchEvent(new WheelEvent("wheel", {deltaY: i % 2 ? 20 : -20, clientX: 400, clientY: 300}));
        await frame();
        costs.push(performance.now() - began);
    }
    return costs.sort((a, b) => a - b)[30];
}"""


def a_day_unfolds(bench: Bench) -> None:
    page, depot, request = bench.page, bench.depot, day(3, 24)
    request["model"]["shipments"][0] |= {"allowedVehicleIndices": [0]}
    request["model"]["shipments"][0]["deliveries"][0]["timeWindows"] = [
        {"startTime": at("09:00"), "endTime": at("09:30")}
    ]
    lunch = {"earliestStartTime": at("08:29"), "latestStartTime": at("08:30"), "minDuration": "600s"}
    request["model"]["vehicles"][1]["breakRule"] = {"breakRequests": [lunch]}
    # Whatever the plan, the break then lies after the events below and before the route's end.
    for vehicle in request["model"]["vehicles"][:2]:
        vehicle["startTimeWindows"] = [{"endTime": at("08:00")}]
    # On a second trip order-0 would not be on board, and the delay would displace it.
    with bench.daemon("day.max_trips = 1"):
        expect(page.locator("#empty")).to_be_visible()
        routes = depot.apply(request)["routes"]
        expect(page.locator("#lanes .stop.free")).to_have_count(24)
        expect(page.locator("#lanes .break")).to_have_count(1)
        wait_for("the map", lambda: bench.count_pixels("a > 0") > 3000)

        first, start = routes[1]["stops"][0], routes[0]["start"]["time"]
        depot.apply(
            {"type": "vehicle_departed", "vehicle": "van-0", "time": start},
            {"type": "visit_completed", "vehicle": "van-1", "shipment": first["shipment"], "time": first["endTime"]},
            # Else the delay may make its next stop yield, which leaves it none that is committed.
            {"type": "route_locked", "vehicle": "van-0", "level": "sequence", "visits": 1},
        )
        heavy = {**order("piano", 50), "loadDemands": {"kg": {"amount": 99}}}
        depot.apply(
            {"type": "vehicle_delayed", "vehicle": "van-0", "delay": "2h"},
            {"type": "shipment_added", "shipment": heavy},
        )
        depot.drop("orders.csv", "order,lat,lng\nx,north,5\n")
        expect(page.locator("#lanes .stop.done")).to_have_count(1)
        expect(page.locator("#lanes .stop.committed")).to_have_count(2)
        expect(page.locator("#lanes .stop.late")).to_have_count(1)
        expect(page.locator("#late")).to_contain_text(re.compile("order-0.*van-0 · comes at .* wanted 09:00–09:30"))
        expect(page.locator("#unplanned")).to_contain_text(re.compile("piano.*more than a vehicle holds"))
        expect(page.locator("#changes li", has_text="van-0 delayed")).to_contain_text("order-0 is")
        expect(page.locator("#rejected")).to_contain_text(re.compile("orders.csv.*line 2: lat: "))
        depot.drop("more.csv", "order,lat,lng,kg,Tonnage,phone\n..,5,52,1,7,030 12\n")
        expect(page.locator("#file-warnings")).to_contain_text(re.compile("more.csv.*Tonnage"))
        page.locator("#unplanned button", has_text="swapped").click()
        expect(page.locator("#detail p")).to_contain_text("swapped")
        now, lane = (page.locator(f"#lanes {part}").first.bounding_box() for part in (".now-mark", ".track"))
        assert now and lane and lane["x"] < now["x"] < lane["x"] + lane["width"]

        page.locator("#unplanned button", has_text="piano").click()
        expect(page.locator("#detail li", has_text="impossible")).to_have_count(3)
        page.keyboard.press("/")
        page.keyboard.type("ORDER-2")
        expect(page.locator("#matches li")).to_have_count(5)
        expect(page.locator("#lanes .match")).to_have_count(5)
        page.keyboard.press("Enter")
        expect(page.locator("#detail h2 bdi")).to_have_text("order-2")
        bench.shoot("day")
        page.keyboard.press("Escape")
        expect(page.locator("#detail")).to_be_hidden()

        assert len(re.findall(rb"/Type /Page\b", page.pdf(path=bench.shots / "sheets.pdf"))) == 3
        page.locator(".lane button").nth(1).click()
        bench.print_sheets("Print sheet")
        page.emulate_media(media="print")
        expect(page.locator(".sheet h2")).to_have_text(["van-1"])
        expect(page.locator(".sheet .call tr")).to_have_count(len(depot.json("/v1/routes/van-1")["stops"]) + 1)
        expect(page.locator("main")).to_be_hidden()
        bench.shoot("sheet")


def it_recovers_from_a_restart(bench: Bench) -> None:
    page, depot = bench.page, bench.depot
    with bench.daemon():
        depot.apply(day(2, 6))
        expect(page.locator("#lanes .stop")).to_have_count(6)
    expect(page.locator("#problem")).to_contain_text("does not answer")
    with bench.daemon():
        depot.apply({"type": "shipment_added", "shipment": order("later", 9)})
        expect(page.locator("#lanes .stop")).to_have_count(7)
        expect(page.locator("#problem")).to_be_hidden()
    (depot.folder / "replan.redb").unlink()
    with bench.daemon():
        depot.apply(day(1, 2))
        expect(page.locator("#lanes .stop")).to_have_count(2)
        expect(page.locator("#changes")).not_to_contain_text("later")


def it_works_behind_a_token(bench: Bench) -> None:
    (bench.depot.folder / "token").write_text(TOKEN)
    with bench.daemon('token_file = "token"'):
        bench.depot.apply(day(1, 2))
        expect(bench.page.locator("#lanes .stop")).to_have_count(2)


def labels_stay_text(bench: Bench) -> None:
    page, depot, request = bench.page, bench.depot, day(1, 2)
    request["model"]["vehicles"][0]["label"] = f"van {MARKUP}"
    request["model"]["shipments"][0] |= {"label": f"a/?#{MARKUP}", "displayName": MARKUP}
    request["model"]["shipments"][1] |= {"label": f"b {MARKUP}", "loadDemands": {"kg": {"amount": 99}}}
    with bench.daemon():
        depot.apply(request)
        depot.drop("<img src=x>.json", MARKUP)
        page.locator("#lanes .stop").click()
        page.locator("#search").fill("<img")
        for part in ["#lanes", "#unplanned", "#detail", "#matches", "#tip"]:
            expect(page.locator(part)).to_contain_text(MARKUP)
        expect(page.locator("#detail p")).to_have_text("planned")
        expect(page.locator("#rejected")).to_contain_text("<img src=x>.json")
        page.pdf()
        expect(page.locator("#sheets")).to_contain_text(MARKUP)
        expect(page.locator("img")).to_have_count(0)


def without_coordinates_it_is_a_timeline(bench: Bench) -> None:
    tags, request = ["depot", "north", "south"], day(1, 0)
    request["model"] |= {
        "vehicles": [{"label": "van", "startTags": ["depot"], "endTags": ["depot"]}],
        "shipments": [{"label": tag, "deliveries": [{"tags": [tag], "duration": "300s"}]} for tag in tags[1:]],
        "durationDistanceMatrixSrcTags": tags,
        "durationDistanceMatrixDstTags": tags,
        "durationDistanceMatrices": [{"rows": [{"durations": ["600s"] * 3, "meters": [5000] * 3}] * 3}],
    }
    with bench.daemon():
        bench.depot.apply(request)
        expect(bench.page.locator("#lanes .stop")).to_have_count(2)
        expect(bench.page.locator("#map")).to_be_hidden()
        bench.shoot("timeline-only")


def roads_and_tiles_are_drawn(bench: Bench) -> None:
    request = day(1, 1)
    request["model"]["shipments"][0]["deliveries"][0]["arrivalLocation"] = {"latitude": 52.03, "longitude": 5.05}
    with grid_town() as port:
        town = f"http://127.0.0.1:{port}"
        with bench.daemon(
            f'travel.osrm = "{town}"\nboard = {{ tiles = "{town}/tiles/{{z}}/{{x}}/{{y}}", attribution = "© Grid" }}'
        ):
            # Tiles from another origin keep a script from reading the canvas, so this goes by screenshots.
            def colours(left: float, top: float, size: int) -> set[Any]:
                clip: Any = {"x": left, "y": top, "width": size, "height": size}
                return {
                    colour
                    for _, colour in Image.open(BytesIO(bench.page.screenshot(clip=clip)))
                    .convert("RGB")
                    .getcolors(1 << 16)
                    or []
                }

            bench.depot.apply(request)
            expect(bench.page.locator("#attribution")).to_have_text("© Grid")
            expect(bench.page.locator("#lanes .stop")).to_have_count(1)
            expect(bench.page.locator("canvas")).to_be_visible()
            box = bench.page.locator("canvas").bounding_box()
            assert box
            middle = box["x"] + box["width"] / 2
            # The straight line crosses the middle of the map; the roads go round it, along the top.
            wait_for("the road", lambda: any(b > g for _, g, b in colours(middle, box["y"] + 10, 40)))
            wait_for(
                "the tiles",
                lambda: all(
                    g > max(r, b) + 50 for r, g, b in colours(middle - 20, box["y"] + box["height"] / 2 - 20, 40)
                ),
            )
            bench.shoot("roads")


def a_large_day_stays_smooth(bench: Bench) -> None:
    page, depot = bench.page, bench.depot
    with bench.daemon():
        settled = depot.apply(day(80, 2000))
        expect(page.locator("#link")).to_have_text(f"Live · plan {settled['version']}")
        expect(page.locator("#lanes .stop")).to_have_count(2000)
        page.evaluate("() => document.querySelectorAll('.lane').forEach((lane) => { lane.dataset.old = 1; })")
        print(f"  drawing 2,000 stops takes {page.evaluate(FRAMES):.1f} ms a frame")
        bench.shoot("large")
    with bench.daemon('day = { vehicle_change = "24h", order_change = "24h" }'):
        # A change to the route that ends last could move the time axis, and with it every lane.
        first_home = min((route for route in settled["routes"] if route["stops"]), key=lambda own: own["end"]["time"])
        depot.apply({"type": "shipment_cancelled", "shipment": first_home["stops"][-1]["shipment"]})
        expect(page.locator("#lanes .stop")).to_have_count(1999)
        assert page.locator(".lane[data-old]").count() >= 70, "lanes that have not changed were built again"


def it_shows_a_draft_and_what_was_left_behind(bench: Bench) -> None:
    page, depot, request = bench.page, bench.depot, day(2, 5)
    van = {**request["model"]["vehicles"][0], "label": "weekly"}
    later = str(date.fromisoformat(at("08:00")[:10]) + timedelta(2))
    with bench.daemon():
        depot.apply(request)
        depot.apply(
            {"type": "vehicle_added", "date": later, "vehicle": van},
            {"type": "shipment_added", "date": later, "shipment": order("booked", 3)},
        )
        page.locator("#draft").fill(later)
        expect(page.locator("#lanes .stop")).to_have_count(1)
        expect(page.locator("#link")).to_contain_text(f"plan for {later}")
        page.get_by_role("button", name="Lock routes", exact=True).click()
        expect(page.locator("nav button", has_text="lock routes").filter(visible=True)).to_have_text(["Unlock routes"])
        assert depot.json(f"/v1/routes/weekly?date={later}")["lock"] == "order"
        bench.print_sheets()
        code = depot.json(f"/v1/drivers/weekly/link?date={later}")["qr"]["path"]
        expect(page.locator(".sheet .qr path")).to_have_attribute("d", code)
        bench.shoot("draft")
        expect(page.locator("#renew")).to_be_hidden()
        page.locator("#draft").fill(at("08:00")[:10])
        expect(page.locator("#renew")).to_be_visible()
        page.locator("#draft").fill("")
        expect(page.locator("#lanes .stop")).to_have_count(5)
        depot.apply({"type": "tick", "time": f"{later}T06:00:00Z"})
        expect(page.locator("#left-behind li")).to_have_count(5)
        bench.shoot("left-behind")
        page.locator("#left-behind input").first.fill("2027-01-01")
        page.locator("#left-behind button", has_text="Move").first.click()
        expect(page.locator("#notice.refusal")).to_have_text("2027-01-01 has passed")
        page.locator("#left-behind button", has_text="Move").last.click()
        expect(page.locator("#lanes .stop")).to_have_count(2)
        expect(page.locator("#left-behind li")).to_have_count(4)
        page.locator("#left-behind button", has_text="Cancel").first.click()
        bench.act("Cancel the order")
        expect(page.locator("#left-behind li")).to_have_count(3)
    with bench.daemon("board.read_only = true"):
        expect(page.locator("#left-behind button")).to_have_count(0)
        expect(page.locator("#lock")).to_be_hidden()


CHECKS: list[Callable[[Bench], None]] = [
    a_day_unfolds,
    it_shows_a_draft_and_what_was_left_behind,
    *board_actions.CHECKS,
    *board_sheets.CHECKS,
    it_recovers_from_a_restart,
    it_works_behind_a_token,
    labels_stay_text,
    without_coordinates_it_is_a_timeline,
    roads_and_tiles_are_drawn,
    board_map.addresses_are_put_on_the_map,
    a_large_day_stays_smooth,
]


def use(browser: Browser, check: Callable[[Bench], None], shots: Path) -> None:
    """No check may raise an error in the page, break its security policy, or have it reach beyond this machine."""
    print(check.__name__.replace("_", " "), flush=True)
    # The depot's zone counts, not the browser's.
    page = browser.new_page(
        viewport={"width": 1440, "height": 900},
        timezone_id="Asia/Tokyo",
        http_credentials={"username": "anyone", "password": TOKEN},
    )
    errors: list[str] = []
    addresses: list[str] = []
    messages: list[str] = []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: addresses.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    with tempfile.TemporaryDirectory() as folder:
        try:
            check(Bench(page, Path(folder), shots))
        except BaseException:
            page.screenshot(path=shots / "failure.png")
            print(errors, messages)
            raise
    assert not errors and not any("Content Security" in message for message in messages), (errors, messages)
    assert all(address.startswith("http://127.0.0.1:") for address in addresses), addresses
    page.close()


def main(shots: Path, names: list[str]) -> None:
    shots.mkdir(parents=True, exist_ok=True)
    expect.set_options(timeout=PATIENCE_S * 500)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        for check in CHECKS:
            if check.__name__ in names or not names:
                use(browser, check, shots)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
