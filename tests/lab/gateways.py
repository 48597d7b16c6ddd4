"""The gateways of examples/, on free ports, in front of a product that says which headers reached it."""
import contextlib
import http.client
import json
import os
import re
import socketserver
import subprocess
import threading
from pathlib import Path
from typing import Any, Callable, ContextManager, Iterator, NamedTuple

from lab.product import Reply, request
from lab.system import ROOT, free_port, nginx, program, running, wait_for

IDENTITY = ("X-Tenant-Id", "X-Tenant-Slug", "X-Key-Id", "X-Key-Scopes")
FORGED = {"X-Tenantctl-Token": "forged", "X-Tenantctl-Product": "other", **{name: "forged" for name in IDENTITY}}


class Gateway(NamedTuple):
    directory: Path
    port: int
    registry_port: int
    product_port: int
    token: str

    def example(self, name: str) -> str:
        text = (ROOT / "examples" / name).read_text()
        for example, actual in ((8090, self.registry_port), (8080, self.port), (3000, self.product_port)):
            text = text.replace(f":{example}", f":{actual}")
        return text

    def ask(self, target: str, headers: dict[str, str], body: Any = None, method: str = "POST",
            source: str = "127.0.0.1") -> Reply:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=40, source_address=(source, 0))
        with contextlib.closing(connection):
            return request(connection, method, target, body, headers)


class Product(socketserver.StreamRequestHandler):
    """Answers with the four identity headers and then any credential, with `|` between them. It reads names as
    loosely as PHP and WSGI together: any punctuation is a hyphen, and two spellings are joined."""

    def handle(self) -> None:
        seen: dict[str, list[str]] = {}
        if not self.rfile.readline():
            return
        while line := self.rfile.readline().decode().strip():
            name, _, value = line.partition(":")
            seen.setdefault(re.sub("[^a-z0-9]", "-", name.lower()), []).append(value.strip())
        self.rfile.read(int(seen.get("content-length", ["0"])[0]))
        columns = [seen.get(name.lower(), []) for name in IDENTITY]
        columns.append(sum((seen.get(name, []) for name in ("authorization", "x-api-key", "x-tenantctl-token")), []))
        body = "|".join(",".join(values) for values in columns)
        allowed = "".join(f"Access-Control-Allow-Headers: {value}\r\n"
                          for value in seen.get("access-control-request-headers", []))
        self.wfile.write(
            f"HTTP/1.1 200 OK\r\n{allowed}Connection: close\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())


@contextlib.contextmanager
def product() -> Iterator[int]:
    with socketserver.ThreadingTCPServer(("127.0.0.1", free_port()), Product) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def run_nginx(gateway: Gateway) -> ContextManager[Any]:
    return nginx(gateway.directory, gateway.example("nginx.conf").replace("GATEWAY_TOKEN", gateway.token), gateway.port)


def caddy_config(gateway: Gateway) -> str:
    return "{\n\tadmin off\n}\n" + gateway.example("Caddyfile")


def run_caddy(gateway: Gateway, edit: Callable[[str], str] = str, native: Any = None) -> ContextManager[Any]:
    """`native` is a whole configuration in Caddy's JSON, to run instead of the example."""
    file = gateway.directory / ("caddy.json" if native else "Caddyfile")
    file.write_text(json.dumps(native) if native else edit(caddy_config(gateway)))
    return running([program("caddy"), "run", "--config", file], gateway.port, stderr=subprocess.DEVNULL,
                   env={"HOME": str(gateway.directory), "GATEWAY_TOKEN": gateway.token})


@contextlib.contextmanager
def run_traefik(gateway: Gateway) -> Iterator[None]:
    (gateway.directory / "traefik.yaml").write_text(gateway.example("traefik.yaml"))
    with running([program("traefik"), "--configFile", "traefik.yaml"], gateway.port, cwd=gateway.directory,
                 stdout=subprocess.DEVNULL, env={"GATEWAY_TOKEN": gateway.token}):
        wait_for(lambda: gateway.ask("/", {}).status != 404, "Traefik to read its routers")
        yield


GATEWAYS: dict[str, Callable[[Gateway], ContextManager[Any]]] = {"nginx": run_nginx, "caddy": run_caddy}
# Debian has no Traefik. ./dev test peers brings one.
if "TEST_TRAEFIK" in os.environ:
    GATEWAYS["traefik"] = run_traefik
