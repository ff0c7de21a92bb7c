"""Prints a place's arrivals board from the worker's events, each time that it changes.

    pip install confluent-kafka
    python3 examples/board.py localhost:9092 "The Narrows" [COUNT]
"""

import itertools
import sys
from collections.abc import Iterator
from typing import Any

from consume import messages


def row(event: dict[str, Any]) -> str:
    time, earliest, latest = (event["eta"][key][11:16] for key in ("time", "earliest", "latest"))
    # A name is whatever was typed, so it is kept from steering the terminal.
    vessel = ascii(event["name"] or event["mmsi"])
    return f"  {time} ({earliest} to {latest})  {event['probability']:4.0%}  {vessel}"


def boards(brokers: str, place: str) -> Iterator[str]:
    expected: dict[int, dict[str, Any]] = {}
    for event in messages(brokers, "ais.events"):
        if event.get("place") != place:
            continue
        if event["type"] == "expected":
            expected[event["mmsi"]] = event
        elif event["type"] not in ("crossed", "entered", "withdrawn") or not expected.pop(event["mmsi"], None):
            continue
        rows = map(row, sorted(expected.values(), key=lambda it: it["eta"]["time"]))
        yield "\n".join([f"Expected at {place}, as of {event['known_at']}", *rows, ""])


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    for board in itertools.islice(boards(sys.argv[1], sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else None):
        print(board, flush=True)
