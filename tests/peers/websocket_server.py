"""Sends each line of a file as one compressed WebSocket message, and tells how it went."""

import sys
from pathlib import Path

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import ServerConnection, serve


def send_file(client: ServerConnection) -> None:
    extensions = [extension.name for extension in client.protocol.extensions]
    print(f"subscribed with {client.recv()!r} and {extensions}", file=sys.stderr, flush=True)
    client.ping().wait()
    for line in Path(sys.argv[2]).read_text().splitlines():
        client.send([line[:10], line[10:]])
    try:
        client.recv()
    except ConnectionClosed as closed:
        print(f"closed with {closed.rcvd and closed.rcvd.code}", file=sys.stderr, flush=True)


with serve(send_file, "127.0.0.1", int(sys.argv[1])) as server:
    server.serve_forever()
