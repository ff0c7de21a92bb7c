"""Prints where each vessel is bound, from the worker's results.

    pip install confluent-kafka
    python3 examples/consume.py localhost:9092 [COUNT]
"""

import itertools
import json
import sys
from collections.abc import Iterator
from typing import Any

from confluent_kafka import Consumer


def messages(brokers: str, topic: str) -> Iterator[dict[str, Any]]:
    consumer = Consumer(
        {
            "bootstrap.servers": brokers,
            "group.id": f"example-python-{topic}",
            "auto.offset.reset": "earliest",
            # Otherwise the results of aborted transactions would show, as repeats.
            "isolation.level": "read_committed",
        }
    )
    consumer.subscribe([topic])
    try:
        while True:
            record = consumer.poll(1.0)
            if record is None:
                continue
            if record.error():
                print(record.error(), file=sys.stderr)
            elif value := record.value():
                yield json.loads(value)
    finally:
        consumer.close()


def describe(result: dict[str, Any]) -> str:
    line = f"{result['time']} {result['mmsi']}: {len(result['matches'])} matches"
    if arrival := result.get("arrival"):
        place = arrival["name"] or f"{arrival['lat']}, {arrival['lon']}"
        line += f", due at {place} at {arrival['time']} ({arrival['probability']:.0%})"
    if unusual := result.get("unusual"):
        line += f", {unusual}"
    return line


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    count = int(sys.argv[2]) if len(sys.argv) == 3 else None
    for found in itertools.islice(messages(sys.argv[1], "ais.matches"), count):
        print(describe(found), flush=True)
