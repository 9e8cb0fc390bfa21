"""Plays a driver's day in headless Chromium, against the real daemon. Leaves screenshots in the given folder."""

import http.server
import json
import re
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from harness import CONFIG, PATIENCE_S, REPLAN, Depot, at, day
from playwright.sync_api import Browser, Locator, Page, Route, expect, sync_playwright

MARKUP = '<img src=x onerror="document.title=1"><b>&amp;'
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# One road to the north, so that the order of the stops is known: label, name, address, km from the depot.
ORDERS = [
    ("A-101", "Bakery De Wit", "12 Mill Lane", 1),
    ("A-102", "Florist Bloem", "48 Market Street", 2),
    ("A-103", "Dr. Jansen, 2nd floor", "48 Market Street", 2),
    ("A-104", "Hotel Central", "3 Church Green", 3),
    ("A-105", "Primary school", "77 Orchard Road", 4),
    ("A-106", "Cycle shop", "9 Heath Drive", 5),
]


def added(label: str, name: str, address: str, km: float, /, **details: str) -> dict[str, Any]:
    place = {"latitude": 52 + km / 111, "longitude": 5.0}
    window = {"startTime": at("08:00"), "endTime": at(f"{11 + int(km)}:00")}
    visit = {"label": address, "arrivalLocation": place, "duration": "300s", "timeWindows": [window]}
    shipment = {"label": label, "deliveries": [visit], "loadDemands": {"kg": {"amount": 10}}}
    return {"type": "shipment_added", "shipment": shipment, "name": name, **details}


class Bench:
    def __init__(self, page: Page, folder: Path, shots: Path) -> None:
        self.page, self.depot, self.shots = page, Depot(folder), shots
        self.now = datetime.fromisoformat(at("08:00"))
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"

    @contextmanager
    def daemon(self, has_token: bool = True) -> Iterator[None]:
        (self.depot.folder / "token").write_text("made-up-for-this-check-0123456789")
        token = 'token_file = "token"' if has_token else ""
        file = self.depot.folder / "replan.toml"
        file.write_text(f'{CONFIG}listen = "{self.address}"\nlog.level = "error"\n{token}')
        with self.depot.running([REPLAN, "run", "--config", file]):
            yield

    def start(self, *orders: object, vehicle: str = "van-1") -> None:
        request = day(1, 0)
        van = request["model"]["vehicles"][0]
        van.update(label=vehicle, loadLimits={"kg": {"maxLoad": 500}}, endLocation={"latitude": 52.06, "longitude": 5})
        self.depot.apply(request, *orders)
        self.set_phone_clock()
        self.page.goto(self.depot.json("/v1/drivers")["drivers"][0]["url"])

    def set_phone_clock(self) -> None:
        """It is wrong by days, which must not matter."""
        self.page.clock.set_fixed_time(self.now - timedelta(days=2))

    def wait(self, minutes: int) -> None:
        self.now += timedelta(minutes=minutes)
        self.set_phone_clock()
        self.depot.apply({"type": "tick", "time": self.now.isoformat()})

    def press(self, name: str, within: str = "body") -> None:
        self.page.locator(within).get_by_role("button", name=name, exact=True).first.click()

    def shows(self, selector: str, *texts: str) -> Locator:
        for text in texts:
            expect(self.page.locator(selector).first).to_contain_text(text)
        return self.page.locator(selector)

    def refresh(self) -> None:
        self.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")

    def reports(self) -> list[tuple[str, str, str]]:
        """The driver's events once all are sent: type, order, and time at the depot."""
        self.shows("#signal", "Up to date")
        events = [json.loads(line) for line in self.depot.call("/v1/events").splitlines()]
        return [
            (own["type"], own.get("shipment", ""), f"{datetime.fromisoformat(own['time']) + timedelta(hours=1):%H:%M}")
            for own in events
            if own.get("id", "").startswith("driver/")
        ]

    def shoot(self, name: str, is_whole: bool = False) -> None:
        expect(self.page.locator("body")).not_to_have_class("settling")
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), f"{name} is too wide"
        self.page.evaluate("scrollTo(0, 0)")
        self.page.screenshot(path=self.shots / f"{name}.png", full_page=is_whole)


def morning(bench: Bench) -> None:
    details = {"phone": "+31 (0)30 123 4567", "notes": "Side door. Ring twice; the dog is friendly."}
    first = added(*ORDERS[0], **details)
    spans = [("08:00", "10:00"), ("10:30", "12:00")]
    first["shipment"]["deliveries"][0]["timeWindows"] = [{"startTime": at(a), "endTime": at(b)} for a, b in spans]
    bench.start(first, *(added(*own) for own in ORDERS[1:]))
    bench.shows("#now", "Load 6 orders", "A-106 · 9 Heath Drive", "10 kg")
    bench.shoot("loading")
    bench.press("Leave the depot")
    wanted = "08:00–10:00 or 10:30–12:00"
    card = bench.shows("#now", "Next · stop 1", "12 Mill Lane", "Bakery De Wit", "Ring twice", wanted)
    expect(card.get_by_role("link", name="Call")).to_have_attribute("href", "tel:+31301234567")
    expect(card.get_by_role("link", name="Navigate")).to_have_attribute("href", re.compile(r"=52\.009\d+,5$"))
    bench.shoot("next-stop")
    bench.page.set_viewport_size({"width": 1440, "height": 900})
    bench.shoot("desk")
    bench.page.set_viewport_size({"width": 375, "height": 667})

    bench.wait(10)
    card.get_by_role("button", name="Done").dblclick()
    bench.shows("#now", "48 Market Street", "A-102", "A-103")
    assert bench.reports()[1:] == [("visit_completed", "A-101", "08:10")], "a double tap reports one stop"
    bench.wait(15)
    bench.press("Done", "#now")
    bench.shows("#now", "3 Church Green")
    bench.press("Undo", "footer")
    bench.shows("#now", "48 Market Street")
    assert [own[0] for own in bench.reports()[2:]] == ["visit_completed"] * 2 + ["event_retracted"] * 2

    bench.press("Failed", "#now")
    bench.page.get_by_label("A-102").uncheck()
    bench.shoot("failed")
    bench.press("Nobody there")
    expect(card).not_to_contain_text("A-103")
    bench.press("Done", "#now")
    assert bench.reports()[6:] == [("visit_failed", "A-103", "08:25"), ("visit_completed", "A-102", "08:25")]
    assert b'"reason":"Nobody there"' in bench.depot.call("/v1/events")
    expect(bench.page.locator("#alerts")).to_be_empty()


def without_signal(bench: Bench) -> None:
    page, before = bench.page, len(bench.reports())
    page.evaluate("navigator.serviceWorker.ready")
    page.context.set_offline(True)
    bench.wait(15)
    bench.press("Done", "#now")
    bench.press("Break")
    bench.wait(20)
    page.reload()
    bench.shows("#now", "On a break")
    bench.press("End break")
    bench.press("Done", "#now")
    bench.shows("#now", "9 Heath Drive")
    bench.press("Undo", "footer")
    bench.wait(10)
    page.reload()
    bench.shows("#signal", "No signal, 4 to send")
    bench.shows("#now", "77 Orchard Road")
    bench.shoot("no-signal")

    # The first tap arrives, but its answer does not.
    def lose_answer(route: Route) -> None:
        route.fetch()
        route.abort()

    page.context.route("**/driver/taps", lose_answer, times=1)
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/taps")):
        page.context.set_offline(False)
        bench.refresh()
    bench.refresh()
    assert bench.reports()[before:] == [
        ("visit_completed", "A-104", "08:40"),
        ("break_taken", "", "09:00"),
        ("visit_completed", "A-105", "09:00"),
        ("event_retracted", "", "09:10"),
    ]
    bench.shows("#now", "77 Orchard Road")


def afternoon(bench: Bench) -> None:
    page = bench.page
    bench.press("Running late")
    bench.shoot("late")
    bench.press("15 min")
    assert bench.reports()[-1] == ("vehicle_delayed", "", "09:10")
    cancelled = {"type": "shipment_cancelled", "shipment": "A-106"}
    bench.depot.apply(added("B-201", "Care home", "40 Ferry End", 6), cancelled)
    bench.shows("#alerts", "Your route has changed", "Added: B-201 (40 Ferry End)", "Taken off: A-106")
    page.reload()
    bench.shows("#alerts", "Your route has changed")
    bench.shoot("changed")
    bench.press("Got it")
    expect(page.locator("#alerts")).to_be_empty()

    for _ in range(3):
        bench.wait(30)
        bench.refresh()
        if page.locator("#now h2").inner_text() == "Depot":
            bench.shows("#now", "Load 1 order", "B-201 · 40 Ferry End")
            page.emulate_media(color_scheme="dark")
            bench.shoot("second-trip-dark")
            page.emulate_media(color_scheme="light")
        bench.press("Done", "#now")
        bench.shows("#signal", "Up to date")
    bench.shows("#now", "No more stops")
    bench.press("Arrived, finish the day")
    bench.shows("#now", "Your day is finished")
    assert bench.reports()[-1] == ("vehicle_finished", "", "10:40")
    for name in ("Stops made", "Your reports"):
        page.get_by_text(name).click()
    bench.shows("#lists", "A-103 failed · Nobody there")
    bench.shoot("finished", is_whole=True)
    states = {own["shipment"]: own["state"] for own in bench.depot.json("/v1/orders")["orders"]}
    assert [label for label, state in states.items() if state != "done"] == ["A-103", "A-106"], states


def a_whole_day(bench: Bench) -> None:
    with bench.daemon():
        morning(bench)
        without_signal(bench)
        afternoon(bench)


def a_new_order_of_stops_and_new_notes_are_announced(bench: Bench) -> None:
    with bench.daemon():
        bench.start(added(*ORDERS[0]), added(*ORDERS[1]))
        bench.shows("#now", "First · stop 1")
        turned = {"type": "route_set", "vehicle": "van-1", "shipments": ["A-102", "A-101"]}
        bench.depot.apply({**added(*ORDERS[0], notes="Back door"), "type": "shipment_changed"}, turned)
        bench.refresh()
        bench.shows("#alerts", "New details: A-101", "The stops are in a new order")
        bench.page.locator("summary", has_text="12 Mill Lane").click()
        bench.press("Done", "details[open]")
        assert bench.reports() == [("visit_completed", "A-101", "08:00")], "a later stop is reported out of turn"


def position_is_shared_only_by_consent(bench: Bench) -> None:
    context, box = bench.page.context, bench.page.get_by_label("Share my position")
    posts: list[str] = []
    bench.page.on("request", lambda request: posts.append(request.post_data) if request.post_data else None)

    def drive_to(latitude: float) -> None:
        bench.wait(2)
        context.set_geolocation({"latitude": latitude, "longitude": 5.0})
        bench.page.wait_for_timeout(500)

    context.grant_permissions(["geolocation"])
    with bench.daemon():
        bench.start(added(*ORDERS[-1]))
        drive_to(52.01)
        assert not posts
        box.check()
        bench.shows("#shared", "Shared while")
        assert bench.reports() == [("vehicle_position", "", "08:02")]
        bench.press("Break")
        drive_to(52.02)
        box.uncheck()
        bench.press("Cancel", "#now")
        drive_to(52.03)
        assert len(posts) == 1, posts


def a_new_link_sends_what_a_revoked_one_could_not(bench: Bench) -> None:
    with bench.daemon(has_token=False):
        bench.start(added(*ORDERS[0]), added(*ORDERS[1]))
        bench.shows("#now", "12 Mill Lane")
    bench.press("Done", "#now")
    bench.shows("#signal", "No signal")
    bench.page.context.set_offline(True)
    with bench.daemon(has_token=False):
        link = bench.page.request.delete(f"http://{bench.address}/v1/drivers/van-1/link").json()
        bench.page.context.set_offline(False)
        bench.shows("#alerts", "no longer valid", "Not sent: Done: 12 Mill Lane")
        expect(bench.page.locator("body")).not_to_contain_text("Market Street")
        bench.shoot("revoked")
        bench.page.goto(link["url"])
        bench.shows("#now", "48 Market Street")
        assert bench.reports() == [("visit_completed", "A-101", "08:00")]

        bench.page.context.set_offline(True)
        bench.wait(10)
        bench.depot.apply({"type": "visit_completed", "vehicle": "van-1", "shipment": "A-102"})
        bench.wait(10)
        bench.press("Done", "#now")
        bench.page.context.set_offline(False)
        bench.shows("#alerts", "Not accepted", "contradicts", "reported for 08:10")
        bench.shoot("refused")


def text_stays_text(bench: Bench) -> None:
    page = bench.page
    with bench.daemon():
        first = added(MARKUP, MARKUP, MARKUP, 1, notes=MARKUP + "x" * 200, phone="javascript:*21*0301234567#")
        bench.start(first, added("A-2", MARKUP, MARKUP, 2, phone=MARKUP), vehicle=MARKUP)
        bench.shows("#vehicle", MARKUP)
        bench.shows(".notes", MARKUP)
        bench.shoot("markup", is_whole=True)
        links = [link.get_attribute("href") or "" for link in page.locator("a").all()]
        assert [link for link in links if not link.startswith("https://www.google.com/maps/")] == ["tel:0301234567"]
        bench.press("Failed", "#now")
        page.get_by_label("Another reason").fill(MARKUP)
        page.keyboard.press("Enter")
        bench.shows("footer", f"Failed: {MARKUP} ({MARKUP})")
        assert bench.reports() == [("visit_failed", MARKUP, "08:00")]
        bench.depot.apply({"type": "shipment_cancelled", "shipment": "A-2"})
        bench.refresh()
        bench.shows("#alerts", f"A-2 ({MARKUP})")
        assert page.locator("img").count() == 0 and page.title() == f"{MARKUP} · replan"


class OtherSite(http.server.BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b'<form method="post" enctype="text/plain"><input type="hidden"><button>Send</button></form>')

    def log_message(self, *_: Any) -> None:
        pass


def another_site_cannot_post_an_event(bench: Bench) -> None:
    page, url = bench.page, f"http://{bench.address}/v1/events"
    post = """async (url) => {
        const body = '{"type": "plan_renewed"}', headers = {"Content-Type": "application/json"};
        const ways = [{body, headers}, {body, mode: "no-cors"}, {body: new Blob([body]), mode: "no-cors"}];
        await Promise.allSettled(ways.map((way) => fetch(url, {method: "POST", ...way})));
    }"""
    aim_form = """(url) => {
        document.forms[0].action = url;
        Object.assign(document.forms[0][0], {name: '{"type": "plan_renewed", "id": "', value: '"}'});
    }"""
    with bench.daemon(has_token=False), http.server.ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        bench.start()
        page.evaluate(post, url)
        assert bench.depot.json("/v1/status")["lastEvent"] == 2, "the daemon's own page can"
        page.goto(f"http://127.0.0.1:{site.server_port}/")
        page.evaluate(post, url)
        page.evaluate(aim_form, url)
        bench.press("Send")
        bench.shows("body", "pages from another origin may not use this server")
        assert bench.depot.json("/v1/status")["lastEvent"] == 2
        site.shutdown()


CHECKS = [
    a_whole_day,
    a_new_order_of_stops_and_new_notes_are_announced,
    position_is_shared_only_by_consent,
    a_new_link_sends_what_a_revoked_one_could_not,
    text_stays_text,
    another_site_cannot_post_an_event,
]


def use(browser: Browser, check: Callable[[Bench], None], shots: Path) -> None:
    """No check may raise an error in the page, break its security policy, or put a key into a request's address."""
    print(check.__name__.replace("_", " "), flush=True)
    context = browser.new_context(viewport={"width": 375, "height": 667}, has_touch=True, timezone_id="Asia/Tokyo")
    page = context.new_page()
    errors: list[str] = []
    addresses: list[str] = []
    messages: list[str] = []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: addresses.append(request.url.split("#")[0]))
    page.on("console", lambda message: messages.append(message.text))
    with tempfile.TemporaryDirectory() as folder:
        try:
            check(Bench(page, Path(folder), shots))
        except BaseException:
            page.screenshot(path=shots / "failure.png", full_page=True)
            print(errors, messages)
            raise
    assert not errors and not any("Content Security" in message for message in messages), (errors, messages)
    assert all(re.fullmatch(r"http://127\.0\.0\.1:\d+/[a-z1/.]*", address) for address in addresses), addresses
    context.close()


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
