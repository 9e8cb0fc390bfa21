"""The board's checks of what a dispatcher does: a whole day, by mouse and by keyboard."""

import json
import re
from typing import Any

from board_bench import MARKUP, Bench
from harness import at, day, order
from playwright.sync_api import Locator, Route, expect

FLEET = "vehicle,lat,lng,date,shift,capacity kg,cost per km\n" + "".join(
    f"van-{n},52,5,2027-03-01,08:00-17:00,40,1\n" for n in "123"
)
ORDERS = "Order No.,lat,lng,Weight (kg),service minutes,Colour\n" + "".join(
    f"A-{n},{52 + n % 4 / 100},{4.96 + n / 150:.4f},10,10,red\n" for n in range(1, 10)
)


def logged(bench: Bench) -> list[Any]:
    return [json.loads(line) for line in bench.depot.call("/v1/events").splitlines()]


def lane(bench: Bench, vehicle: str) -> Locator:
    return bench.page.locator(".lane", has_text=vehicle)


def move(bench: Bench, label: str, source: str, target: str) -> None:
    """Puts an order first on a van."""
    first = bench.sequence(target)[0]
    if bench.uses_keyboard:
        bench.choose(label)
        bench.press("Move…")
        bench.enter("Van", target)
        bench.enter("Place", f"Before {first}")
        bench.shoot("move")
        bench.act("Move")
        return
    mark = lane(bench, source).locator(".stop[draggable=true]").nth(bench.sequence(source).index(label))
    with bench.page.expect_response("**/v1/events"):
        mark.drag_to(lane(bench, target).locator(".track"), target_position={"x": 1, "y": 10})


def load_the_sheets(bench: Bench) -> None:
    dialog = bench.page.locator("dialog")
    expect(bench.page.locator("#empty")).to_be_visible()
    bench.depot.json("/v1/events", {"type": "tick", "time": at("07:00")})
    bench.offer_file("fleet.csv", FLEET)
    expect(dialog).to_contain_text("A new day starts")
    bench.act("Apply 1 change")
    bench.offer_file("orders.csv", f"{ORDERS}A-10,north,5,1,1,red\n")
    expect(dialog).to_contain_text(re.compile(r"Orders added: 9 \(A-1, .*line 11: lat: .*Weight \(kg\)load kgs"))
    expect(dialog.locator("dt:has-text('Colour') + dd")).to_have_text("not read")
    assert bench.depot.json("/v1/status")["day"]["shipments"] == 0
    bench.shoot("preview")
    bench.act("Apply 9 changes")
    expect(bench.page.locator("#notice")).to_have_text("orders.csv: 9 applied · 1 rejected")
    expect(bench.page.locator("#lanes .stop")).to_have_count(9)


def take_an_order(bench: Bench) -> None:
    dialog = bench.page.locator("dialog")
    bench.press("Add order…")
    bench.enter("Order", "A-1")
    bench.enter("Coordinates or place id", "52.02, 5.02")
    bench.enter("Latest", "1130AM" if bench.uses_keyboard else "11:30")
    bench.enter("Load, kg", "900")
    bench.press("Get a quote")
    expect(dialog).to_contain_text(re.compile("No van can take it.*van-1: impossible"))
    bench.enter("Load, kg", "2.5")
    bench.press("Get a quote")
    expect(dialog.locator(".offers")).to_contain_text(re.compile(r"van-\d at \d\d:\d\d · costs"))
    bench.press("Add the order")
    expect(dialog.locator(".refusal")).to_contain_text("A-1")
    bench.shoot("refused")
    bench.enter("Order", "rush")
    bench.press("Get a quote")
    expect(dialog.locator(".refusal")).to_be_hidden()
    expect(dialog.get_by_role("button", name="Add the order")).to_be_visible()
    offered = dialog.get_by_role("radio").nth(1)
    vehicle = offered.get_attribute("value")
    if bench.uses_keyboard:
        bench.press(dialog.get_by_role("radio").first, "ArrowDown")
    else:
        offered.check()
    bench.shoot("quote")
    bench.act("Add the order")
    added = bench.depot.json("/v1/shipments/rush")
    assert (added["vehicle"], added["pinnedTo"]) == (vehicle, vehicle), added
    assert added["stops"][0]["windowEnd"] == "2027-03-01T10:30:00Z", added
    bench.choose("rush")
    bench.act("Unpin")
    assert "pinnedTo" not in bench.depot.json("/v1/shipments/rush")
    bench.press("Cancel order…")
    bench.act("Cancel the order")
    assert bench.state("rush") == "cancelled"


def arrange_the_routes(bench: Bench) -> None:
    def locks() -> dict[str, str | None]:
        return {route["vehicle"]: route.get("lock") for route in bench.settle()["routes"]}

    bench.act("Renew plan")
    assert logged(bench)[-1]["type"] == "plan_renewed"
    bench.act("Lock routes")
    assert set(locks().values()) == {"order"}
    bench.choose("van-1")
    bench.act("Unlock")
    assert locks() == {"van-1": None, "van-2": "order", "van-3": "order"}
    bench.act("Unlock routes")
    assert set(locks().values()) == {None}

    target, other, source = sorted(locks(), key=lambda vehicle: len(bench.sequence(vehicle)))
    before, label = bench.sequence(target), bench.sequence(source)[1]
    move(bench, label, source, target)
    assert bench.sequence(target) == [label, *before]
    move(bench, before[-1], target, target)
    assert bench.sequence(target) == [before[-1], label, *before[:-1]]
    bench.print_sheets()
    assert locks() == {target: "sequence", other: "order", source: "order"}
    expect(bench.page.locator(".sheet .qr")).to_have_count(3)


def drive(bench: Bench) -> None:
    page = bench.page
    bench.depot.apply(*({"type": "vehicle_departed", "vehicle": f"van-{n}", "time": at("08:00")} for n in "123"))
    bench.depot.apply({"type": "tick", "time": at("08:20")})
    first, second, *_ = bench.sequence("van-1")
    bench.choose(second)
    bench.act("Done")
    assert bench.state(second) == "done"
    bench.press("Undo…")
    expect(page.locator("dialog li").first).to_contain_text(f"van-1 completed {second}")
    bench.shoot("undo")
    bench.act(page.locator("dialog li button").first)
    assert bench.state(second) == "on_board"

    bench.choose(first)
    bench.press("Move…")
    bench.enter("Van", "van-2")
    bench.press("Move")
    expect(page.locator("dialog .refusal")).to_contain_text('on board "van-1"')
    bench.press("Close")
    bench.press("Failed…")
    bench.enter("Reason", "Nobody in")
    bench.act("Report")
    assert (bench.state(first), logged(bench)[-1]["reason"]) == ("returning", "Nobody in")

    def eta() -> str:
        return str(bench.depot.json(f"/v1/shipments/{bench.sequence('van-2')[0]}")["eta"])

    assert eta() < "2027-03-01T08:00"
    bench.choose("van-2")
    bench.press("Delay…")
    bench.enter("Minutes later than planned", "45")
    bench.act("Report")
    assert eta() > "2027-03-01T08:00"
    bench.act("Unlock routes")
    bench.choose("van-3")
    bench.press("Breakdown…")
    bench.act("Report")
    expect(lane(bench, "van-3")).to_contain_text("broken down")
    bench.shoot("acting")


def end_the_day(bench: Bench) -> None:
    while stops := [stop for route in bench.settle()["routes"] for stop in route["stops"] if stop["state"] != "done"]:
        stop = min(stops, key=lambda own: own["endTime"])
        # Two stops may end at the same time, and the second tick is then a duplicate.
        bench.depot.json("/v1/events", {"type": "tick", "time": stop["endTime"]})
        bench.settle()
        bench.choose(stop["shipment"].removeprefix("~return:"))
        bench.act(bench.page.locator("#detail .actions button").first)
    bench.press("Report")
    expect(bench.page.locator("dialog tbody tr")).to_have_count(3)
    total = bench.depot.json("/v1/report")["total"]
    assert (total["done"], total["failed"], total["open"]) == (8, 1, 0), total
    figures = [str(total[name]) for name in ["plannedStops", "done", "onTime", "late", "failed", "open"]]
    assert bench.page.locator("dialog tfoot td").all_text_contents()[:6] == figures
    bench.shoot("report")
    with bench.page.expect_download() as download:
        bench.press(bench.page.get_by_role("link", name="Download as CSV"))
    assert download.value.path().read_bytes() == bench.depot.call("/v1/report?format=csv")


def a_day_is_played_by_mouse(bench: Bench) -> None:
    with bench.daemon("day.max_trips = 1"):
        for part in [load_the_sheets, take_an_order, arrange_the_routes, drive, end_the_day]:
            part(bench)
        expect(bench.page.locator("#rejected")).to_contain_text(re.compile("orders.csv.*line 11: lat: "))


def a_day_is_played_by_keyboard(bench: Bench) -> None:
    bench.uses_keyboard = True
    a_day_is_played_by_mouse(bench)


def a_drop_is_answered_where_it_lands(bench: Bench) -> None:
    page, request = bench.page, day(2, 4)
    pair = {**order("pair", 7), "pickups": order("", 8)["deliveries"]}
    piano = {**order("piano", 9), "penaltyCost": 0.01}
    request["model"]["shipments"] += [pair, piano]
    with bench.daemon():
        bench.depot.apply(request)
        bench.settle()
        with page.expect_response("**/v1/events"):
            page.locator("#unplanned li").drag_to(lane(bench, "van-1").locator("button"))
        assert "piano" in bench.sequence("van-1")

        source, target = sorted(["van-0", "van-1"], key=lambda vehicle: "pair" not in bench.sequence(vehicle))
        move(bench, "pair", source, target)
        assert bench.sequence(target)[:2] == ["pair", "pair"]
        marks = lane(bench, target).locator(".stop")
        marks.nth(1).drag_to(lane(bench, target).locator(".track"), target_position={"x": 1, "y": 10})
        expect(page.locator("#notice.refusal")).to_have_text("pair must be picked up before it is delivered.")

        bench.depot.apply({"type": "vehicle_departed", "vehicle": source, "time": at("08:00")})
        move(bench, bench.sequence(source)[-1], source, target)
        expect(page.locator("#notice.refusal")).to_contain_text("on board")
        notice, track = page.locator("#notice").bounding_box(), lane(bench, target).locator(".track").bounding_box()
        assert notice and track and abs(notice["x"] - track["x"]) + abs(notice["y"] - track["y"]) < 60, (notice, track)
        bench.shoot("refused-drop")


def an_action_whose_answer_is_lost_applies_once(bench: Bench) -> None:
    def lose_answer(route: Route) -> None:
        route.fetch()
        route.abort()

    with bench.daemon():
        bench.depot.apply(day(1, 2))
        bench.settle()
        bench.choose("van-0")
        bench.press("Delay…")
        bench.page.route("**/v1/events", lose_answer, times=1)
        bench.press("Report")
        expect(bench.page.locator("dialog .refusal")).to_contain_text("does not answer")
        bench.depot.apply({"type": "tick", "time": at("08:01")})
        bench.press("Report")
        expect(bench.page.locator("#notice")).to_contain_text("it was applied as event 2")
        assert [event["type"] for event in logged(bench)].count("vehicle_delayed") == 1


def changes_lead_with_what_needs_a_decision(bench: Bench) -> None:
    entries = bench.page.locator("#changes li")
    with bench.daemon():
        bench.depot.apply(day(2, 4))
        bench.depot.apply(
            {"type": "shipment_added", "shipment": {**order("piano", 9), "loadDemands": {"kg": {"amount": 99}}}}
        )
        bench.depot.apply({"type": "shipment_added", "shipment": order("letter", 10)})
        expect(entries).to_contain_text(["piano is unplanned", "letter was ordered", "The day started"])
        bench.depot.apply({"type": "shipment_cancelled", "shipment": "piano"})
        expect(entries).to_contain_text(["letter was ordered", "piano was ordered", "The day started"])
        expect(bench.page.locator("#changes .urgent")).to_have_count(0)


def a_link_is_copied_and_revoked(bench: Bench) -> None:
    page, path = bench.page, "/v1/drivers/van-0/link"
    with bench.daemon():
        bench.depot.apply(day(1, 2))
        bench.settle()
        bench.choose("van-0")
        bench.press("Driver's link")
        text = page.locator("dialog input")
        expect(text).to_have_value(bench.depot.json(path)["url"])
        expect(page.locator("dialog .warning")).to_contain_text("a phone cannot open this address")
        old = text.input_value()
        bench.press("Copy")
        page.context.grant_permissions(["clipboard-read"])
        assert page.evaluate("navigator.clipboard.readText()") == old
        with page.expect_response("**/v1/drivers"):
            bench.press("Revoke")
        new = bench.depot.json(path)
        assert new["url"] != old
        expect(text).to_have_value(new["url"])
        expect(page.locator("dialog .qr path")).to_have_attribute("d", new["qr"]["path"])
        bench.shoot("link")
        page.pdf()
        expect(page.locator(".sheet .qr path")).to_have_attribute("d", new["qr"]["path"])


def what_is_typed_stays_text(bench: Bench) -> None:
    page, request, van = bench.page, day(1, 1), f"van/?# {MARKUP}"
    request["model"]["vehicles"][0]["label"] = van

    def shows_markup(part: str) -> None:
        expect(page.locator(part)).to_contain_text(MARKUP)
        expect(page.locator("img")).to_have_count(0)

    with bench.daemon():
        bench.depot.apply(request)
        bench.settle()
        bench.offer_file("<img src=x>.csv", f"order,lat,lng,{MARKUP}\n{MARKUP},52,5,1\nb,{MARKUP},5,1\n")
        shows_markup("dialog dl")
        bench.press("Close")
        bench.press("Add order…")
        bench.enter("Coordinates or place id", "52.01 5.01")
        for caption in ["Order", "Name", "Address", "Phone", "Notes"]:
            bench.enter(caption, f"{caption} {MARKUP}")
        bench.press("Get a quote")
        shows_markup("dialog .offers")
        bench.act("Add the order")
        bench.print_sheets()
        bench.choose(f"Order {MARKUP}")
        for caption in ["Order", "Name", "Address", "Phone", "Notes"]:
            for part in ["#detail", "#sheets"]:
                expect(page.locator(part)).to_contain_text(f"{caption} {MARKUP}")
        bench.press("Failed…")
        bench.enter("Reason", f"Reason {MARKUP}")
        bench.act("Report")
        expect(page.locator("#detail")).to_contain_text(f"failed: Reason {MARKUP}")
        shows_markup("#changes")
        bench.choose(van)
        for button in ["Undo…", "Report", "Driver's link"]:
            bench.press(button)
            shows_markup("dialog")
            bench.press("Close")


def a_wall_screen_only_shows(bench: Bench) -> None:
    page, request = bench.page, day(2, 4)
    request["model"]["shipments"].append({**order("piano", 9), "loadDemands": {"kg": {"amount": 99}}})
    calls: list[str] = []
    page.on("request", lambda call: calls.append(f"{call.method} {call.url}"))
    with bench.daemon("board.read_only = true"):
        bench.depot.apply(request)
        bench.settle()
        expect(page.locator("nav button:visible")).to_have_text(["Report", "Print sheets"])
        for label, buttons in [("order-0", []), ("piano", []), ("van-0", ["Print sheet"])]:
            bench.choose(label)
            expect(page.locator("#detail .actions button")).to_have_text(buttons)
        expect(page.locator("[draggable=true]")).to_have_count(0)
        page.keyboard.press("Control+z")
        bench.offer_file("orders.csv", ORDERS)
        expect(page.locator("#notice")).to_have_text("This board only shows the plan.")
        bench.press("Print sheets")
        expect(page.locator(".sheet")).to_have_count(2)
        expect(page.locator(".qr, dialog")).to_have_count(0)
        assert not [call for call in calls if re.search("^POST|drivers|undoable", call)], calls


CHECKS = [
    a_day_is_played_by_mouse,
    a_day_is_played_by_keyboard,
    a_drop_is_answered_where_it_lands,
    an_action_whose_answer_is_lost_applies_once,
    changes_lead_with_what_needs_a_decision,
    a_link_is_copied_and_revoked,
    what_is_typed_stays_text,
    a_wall_screen_only_shows,
]
