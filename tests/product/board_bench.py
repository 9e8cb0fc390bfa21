"""What the board's checks share: a page on a daemon of its own, and a dispatcher who uses mouse or keyboard."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harness import CONFIG, REPLAN, Depot
from playwright.sync_api import Locator, Page, expect

MARKUP = '<img src=x onerror="document.title=1"><b>&amp;'
MOST_TABS = 150
# Counts the canvas's pixels for which a JavaScript condition on r, g, b and a holds.
PIXELS = """() => {
    const canvas = document.querySelector("canvas");
    const data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    let count = 0;
    for (let i = 0; i < data.length; i += 4) { const [r, g, b, a] = data.subarray(i, i + 4); count += %s; }
    return count;
}"""
# The browser's print dialog cannot be used from here, so this only notes that the page has asked for it.
NO_PRINTER = "window.print = () => { dispatchEvent(new Event('beforeprint')); document.body.dataset.printed = 1; }"


class Bench:
    def __init__(self, page: Page, folder: Path, shots: Path) -> None:
        self.page, self.depot, self.shots = page, Depot(folder), shots
        self.uses_keyboard = False
        page.add_init_script(NO_PRINTER)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"

    @contextmanager
    def daemon(self, config: str = "") -> Iterator[None]:
        file = self.depot.folder / "replan.toml"
        file.write_text(f'{CONFIG}listen = "{self.address}"\nlog.level = "error"\n{config}')
        with self.depot.running([REPLAN, "run", "--config", file]):
            if self.page.url == "about:blank":
                self.page.goto(f"http://{self.address}/")
            yield

    def shoot(self, name: str) -> None:
        self.page.screenshot(path=self.shots / f"{name}.png")

    def count_pixels(self, condition: str) -> int:
        return int(self.page.evaluate(PIXELS % condition))

    def settle(self) -> Any:
        """Waits until the page shows the plan that follows from all events so far, and returns its routes."""
        routes = self.depot.json(f"/v1/routes?event={self.depot.json('/v1/status')['lastEvent']}&settled=true")
        expect(self.page.locator("#link")).to_have_text(f"Live · plan {routes['version']}")
        return routes

    def sequence(self, vehicle: str) -> list[str]:
        """The orders that it has yet to call at."""
        [route] = (own for own in self.settle()["routes"] if own["vehicle"] == vehicle)
        return [stop["shipment"] for stop in route["stops"] if stop["state"] != "done" and "note" not in stop]

    def state(self, order: str) -> str:
        self.settle()
        return str(self.depot.json(f"/v1/shipments/{order}")["state"])

    def tab_to(self, control: Locator) -> None:
        expect(control).to_be_visible()
        for _ in range(MOST_TABS):
            if control.evaluate("(own) => own === document.activeElement"):
                return
            is_behind = control.evaluate("(own) => own.compareDocumentPosition(document.activeElement) & 4")
            self.page.keyboard.press("Shift+Tab" if is_behind else "Tab")
        raise AssertionError(f"Tab does not reach {control}")

    def press(self, control: Locator | str, key: str = "Enter") -> None:
        """A text names a button, which is in the dialog if one is open."""
        if isinstance(control, str):
            control = self.page.locator("dialog[open], body:not(:has(dialog[open]))").get_by_role(
                "button", name=control, exact=True
            )
        if self.uses_keyboard:
            self.tab_to(control)
            self.page.keyboard.press(key)
        else:
            control.click()

    def act(self, button: Locator | str) -> None:
        """Presses a button that posts an event, and waits for the plan after it."""
        with self.page.expect_response(lambda answer: "/v1/events" in answer.url) as posted:
            self.press(button)
        assert "applied" in posted.value.text(), posted.value.text()
        expect(self.page.locator("dialog, [aria-busy]")).to_have_count(0)
        self.settle()

    def enter(self, caption: str, text: str) -> None:
        """For a list, `text` is the start of the option."""
        field = self.page.locator("dialog").get_by_label(caption, exact=True)
        options = [own.startswith(text) for own in field.locator("option").all_text_contents()]
        if self.uses_keyboard:
            self.tab_to(field)
            for key in ["Home", *["ArrowDown"] * options.index(True)] if options else []:
                self.page.keyboard.press(key)
            if not options:
                self.page.keyboard.type(text)
        elif options:
            field.select_option(index=options.index(True))
        else:
            field.fill(text)

    def choose(self, label: str) -> None:
        """Opens an order or a vehicle."""
        if self.uses_keyboard:
            self.page.keyboard.press("/")
            self.page.keyboard.type(label)
            self.page.keyboard.press("Enter")
        else:
            self.page.locator("#search").fill(label)
            self.page.locator("#matches button").first.click()
        expect(self.page.locator("#detail h2 bdi")).to_contain_text(label)
        expect(self.page.locator("#detail > p")).not_to_be_empty()

    def offer_file(self, name: str, text: str) -> None:
        """Drops it on the map, or picks it by keyboard."""
        if self.uses_keyboard:
            with self.page.expect_file_chooser() as chooser:
                self.press("Load sheet…")
            chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})
            return
        files = self.page.evaluate_handle(
            "([name, text]) => { const own = new DataTransfer(); own.items.add(new File([text], name)); return own; }",
            [name, text],
        )
        self.page.dispatch_event("main", "drop", {"dataTransfer": files, "clientX": 400, "clientY": 300})

    def print_sheets(self, button: str = "Print sheets") -> None:
        self.page.evaluate("() => { delete document.body.dataset.printed; }")
        self.press(button)
        self.press("Print")
        expect(self.page.locator("body")).to_have_attribute("data-printed", "1")
