"""A TCP proxy in front of Postgres that can go silent, or lose the answer to a COMMIT."""
import contextlib
import select
import socket
import threading
from typing import Any


class Proxy:
    def __init__(self, target_port: int) -> None:
        self.silent = False
        self.commits_to_cut = 0
        self.commits_cut = 0
        self.statements_to_cut = 0  # For those that commit by themselves.
        self.cuts_after = b"INSERT INTO tenantctl.audit_events"  # Only a transaction that sent this is cut.
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._closed = threading.Event()
        self.port = self._listener.getsockname()[1]

    def __enter__(self) -> "Proxy":
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._closed.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._relay, args=(self._listener.accept()[0],), daemon=True).start()

    def _relay(self, client: socket.socket) -> None:
        with contextlib.suppress(OSError), client, socket.create_connection(self._target) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            is_marked = False
            while not self._closed.is_set():
                for source in select.select([client, server], [], [], 0.2)[0]:
                    while self.silent and not self._closed.wait(0.02):
                        pass
                    data = source.recv(65536)
                    if not data:
                        return
                    (server if source is client else client).sendall(data)
                    if source is client and is_marked and b"COMMIT\0" in data and self.commits_to_cut > 0:
                        self.commits_to_cut -= 1
                        self.commits_cut += 1
                        server.recv(65536)
                        return
                    if source is client and self.cuts_after in data and self.statements_to_cut > 0:
                        self.statements_to_cut -= 1
                        server.recv(65536)
                        return
                    if source is client:
                        is_marked = self.cuts_after in data or (is_marked and b"BEGIN" not in data)
