"""An identity provider's key endpoint with the habits of real ones, and a forward proxy, both on loopback."""
import contextlib
import json
import select
import socket
import socketserver
import ssl
import subprocess
import threading
import urllib.request
from pathlib import Path
from typing import Any, Callable, Iterator, Optional


class Signer:
    """Signs tokens. The tests publish its keys themselves, in whatever way they are about."""

    def __init__(self, port: int) -> None:
        self.url = f"http://127.0.0.1:{port}"
        self.key_set = urllib.request.urlopen(self.url + "/certs").read()

    def sign(self, key: str = "RS256", **claims: Any) -> Any:
        wanted = json.dumps({"key": key, "claims": claims}).encode()
        return json.load(urllib.request.urlopen(self.url + "/sign", wanted))


@contextlib.contextmanager
def serving(converse: Callable[[socket.socket], None]) -> Iterator[int]:
    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with contextlib.suppress(OSError):
                converse(self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def read_head(peer: socket.socket) -> bytes:
    head = b""
    while not head.endswith(b"\r\n\r\n") and (byte := peer.recv(1)):
        head += byte
    return head


def answer(body: bytes, headers: str = "", status: str = "200 OK") -> bytes:
    return f"HTTP/1.1 {status}\r\n{headers}Content-Length: {len(body)}\r\nConnection: close\r\n\r\n".encode() + body


@contextlib.contextmanager
def answering(reply: Callable[[], bytes], tls_files: Optional[tuple[Path, Path]] = None) -> Iterator[int]:
    """Answers every request with exactly these bytes."""
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if tls_files:
        tls.load_cert_chain(*tls_files)

    def converse(plain: socket.socket) -> None:
        with tls.wrap_socket(plain, server_side=True) if tls_files else plain as peer:
            read_head(peer)
            peer.sendall(reply())

    with serving(converse) as port:
        yield port


@contextlib.contextmanager
def tunnelling(target_port: int, asked: list[str]) -> Iterator[int]:
    """A CONNECT proxy that notes each request line, and leads to the one loopback port whatever was asked for."""
    def converse(client: socket.socket) -> None:
        asked.append(read_head(client).decode().split("\r\n")[0])
        with socket.create_connection(("127.0.0.1", target_port)) as target:
            client.sendall(b"HTTP/1.1 200 Connection established\r\n\r\n")
            while True:
                for source in select.select([client, target], [], [])[0]:
                    if not (data := source.recv(65536)):
                        return
                    (target if source is client else client).sendall(data)

    with serving(converse) as port:
        yield port


def sign_certificate(name: str, issuer: tuple[Path, Path], extension: str) -> tuple[Path, Path]:
    certificate, key = (issuer[0].with_name(name + suffix) for suffix in (".crt", ".key"))
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", f"/CN={name}", "-addext", extension, "-days", "2", "-CA", issuer[0], "-CAkey", issuer[1],
                    "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key
