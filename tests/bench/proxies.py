"""The two servers that a verify is measured against: one that does nothing, and one that does the same job."""
import contextlib
import hashlib
from pathlib import Path
from typing import Iterator, NamedTuple

from bench.common import SERVER_CORE
from lab.many import plaintext
from lab.system import free_port, nginx, program, running

HAPROXY = """
global
    nbthread 1
    maxconn 1024
frontend verify
    mode http
    bind 127.0.0.1:{port}
    timeout client 1m
    option http-buffer-request
    stick-table type string len 64 size 2m store http_req_cnt
    http-request set-var(txn.hash) req.body,json_query('$.key'),sha2(256),hex
    http-request set-var(txn.answer) var(txn.hash),map_str({keys})
    http-request deny unless {{ var(txn.answer) -m found }}
    http-request track-sc0 var(txn.hash)
    http-request return status 200 content-type application/json lf-string %[var(txn.answer)]
"""


class Proxy(NamedTuple):
    pid: int
    port: int


@contextlib.contextmanager
def fixed_reply(home: Path, answer: str) -> Iterator[Proxy]:
    """nginx, which looks at no key."""
    port = free_port()
    with nginx(home, f"server {{ listen 127.0.0.1:{port}; keepalive_requests 100000000; "
               f"default_type application/json; return 200 '{answer}'; }}", port, SERVER_CORE) as process:
        yield Proxy(process.pid, port)


@contextlib.contextmanager
def map_of_keys(home: Path, answer: str, keys: int) -> Iterator[Proxy]:
    """HAProxy, which hashes the key, finds its answer in a map, and counts the call in a stick table."""
    port = free_port()
    hashes = (hashlib.sha256(plaintext(number).encode()).hexdigest().upper() for number in range(keys))
    (home / "keys.map").write_text("".join(f"{one} {answer}\n" for one in hashes))
    (home / "haproxy.cfg").write_text(HAPROXY.format(port=port, keys=home / "keys.map"))
    with running([*SERVER_CORE, program("haproxy"), "-db", "-f", home / "haproxy.cfg"], port) as process:
        yield Proxy(process.pid, port)
