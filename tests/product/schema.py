"""Holds the JSON Schema of events against the examples in the docs, and against the daemon's own reader."""

import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness import CONFIG, REPLAN, Depot
from jsonschema import Draft202012Validator

SCHEMA = json.loads(Path("docs/events.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)


def examples() -> Iterator[Any]:
    for block in re.findall(r"```jsonl?\n(.*?)```", Path("docs/events.md").read_text(), re.DOTALL):
        while block := block.lstrip():
            value, end = json.JSONDecoder().raw_decode(block)
            block = block[end:]
            yield from (item for item in (value if isinstance(value, list) else [value]) if "type" in item)


def spoilt(event: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield {**event, "type": "vehicle_flew"}
    yield {**event, "colour": "red"}
    yield {**event, "time": "soon"}
    for field in SCHEMA["$defs"][event["type"]]["required"]:
        yield {name: value for name, value in event.items() if name != field}
        yield {**event, field: [[1]]}


def main() -> None:
    Draft202012Validator.check_schema(SCHEMA)
    events = list(examples())
    VALIDATOR.validate(events)
    types = set(SCHEMA["$defs"]["event"]["properties"]["type"]["enum"])
    assert {event["type"] for event in events} == types, "docs/events.md lacks an example of some type"
    bad = [wrong for event in events for wrong in spoilt(event)]
    assert not [wrong for wrong in bad if VALIDATOR.is_valid(wrong)]

    with tempfile.TemporaryDirectory() as folder:
        depot, config = Depot(Path(folder)), Path(folder) / "replan.toml"
        config.write_text(f'{CONFIG}log.level = "error"')
        with depot.running([REPLAN, "run", "--config", config]):
            depot.json("/v1/events", events)
            VALIDATOR.validate([json.loads(line) for line in depot.call("/v1/events").splitlines()])
            assert {result["status"] for result in depot.json("/v1/events", bad)["results"]} == {"rejected"}

            # The daemon answers a name that is like no other with all that it knows.
            def known(event: dict[str, Any]) -> set[str]:
                return set(depot.json("/v1/events", [event])["results"][0]["reason"].split("one of ")[1].split(", "))

            assert known({"type": "@"}) == types
            for name in types:
                assert known({"type": name, "@": 1}) == {"type", "id", "time", *SCHEMA["$defs"][name]["properties"]}, (
                    name
                )
    print(f"the schema takes {len(events)} examples and refuses {len(bad)} spoilt ones, with the daemon's own fields")


if __name__ == "__main__":
    main()
