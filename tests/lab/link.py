"""A TCP relay on loopback that behaves like a distant or narrow network link."""
import contextlib
import queue
import socket
import threading
import time
from typing import Any


class Link:
    """Each connection gets the whole bandwidth in each direction."""

    def __init__(self, target_port: int, round_trip: float = 0, bits_a_second: float = float("inf")) -> None:
        self.round_trip, self.bits_a_second = round_trip, bits_a_second
        self.bytes_carried = 0
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]

    def __enter__(self) -> "Link":
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(self._target)
                for source, sink in ((near, far), (far, near)):
                    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    under_way: "queue.Queue[tuple[float, bytes]]" = queue.Queue(16)
                    threading.Thread(target=self._take, args=(source, under_way), daemon=True).start()
                    threading.Thread(target=self._deliver, args=(under_way, sink), daemon=True).start()

    def _take(self, source: socket.socket, under_way: "queue.Queue[tuple[float, bytes]]") -> None:
        sent = 0.0
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                sent = max(sent, time.monotonic()) + 8 * len(data) / self.bits_a_second
                self.bytes_carried += len(data)
                under_way.put((sent + self.round_trip / 2, data))
        under_way.put((0, b""))

    @staticmethod
    def _deliver(under_way: "queue.Queue[tuple[float, bytes]]", sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            for due, data in iter(under_way.get, (0, b"")):
                time.sleep(max(0.0, due - time.monotonic()))
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)
