"""A reader of an audit stream."""
import contextlib
import json
import socket
import threading
import time
from typing import Any, Optional

from lab.product import Server
from lab.system import wait_for


class Stream:
    """It reads on a thread of its own, for the length of a `with` block."""

    def __init__(self, server: Server, query: str = "", token: Optional[str] = None) -> None:
        self.arrivals: dict[int, float] = {}
        self.ids: list[int] = []
        self.ended = threading.Event()
        self._socket = socket.create_connection(("127.0.0.1", server.port))
        credential = f"Authorization: Bearer {token}\r\n" if token else ""
        self._socket.sendall(f"GET /v1/audit/stream?{query} HTTP/1.1\r\nHost: localhost\r\n{credential}\r\n".encode())
        self._lines = self._socket.makefile("rb")
        self.status = int(self._lines.readline().split()[1])

    def __enter__(self) -> "Stream":
        threading.Thread(target=self._read, daemon=True).start()
        return self

    def __exit__(self, *failure: Any) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self.ended.wait()
        self._lines.close()
        self._socket.close()

    def _read(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            for line in self._lines:
                if line.startswith(b'data: {"id"'):
                    event = json.loads(line[6:])["id"]
                    self.ids.append(event)
                    self.arrivals[event] = time.perf_counter()
        self.ended.set()

    def wait_for(self, event: int) -> float:
        return wait_for(lambda: self.arrivals.get(event, 0), f"event {event} in the stream")
