"""Ports, waiting and programs."""
import contextlib
import random
import shutil
import socket
import subprocess
import time
from pathlib import Path
from typing import Any, Callable, Iterator, Sequence, TypeVar

ROOT = Path(__file__).resolve().parents[2]
T = TypeVar("T")


def free_port() -> int:
    """One below the ephemeral range, so that no outgoing connection takes it while its server restarts."""
    while True:
        port = random.SystemRandom().randrange(15000, 32000)
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def wait_for(condition: Callable[[], T], what: str, seconds: float = 60) -> T:
    """The limit is there to end a hang, not to measure speed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return result


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def program(name: str) -> str:
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if not found:
        raise FileNotFoundError(f"{name} is not installed; ./dev installs it")
    return found


@contextlib.contextmanager
def running(command: Sequence[Any], port: int, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    """Runs a server that listens on the port, for the length of the block."""
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            wait_for(lambda: process.poll() is not None or is_listening(port), f"{command[0]} to listen")
            assert process.poll() is None, f"{command[0]} exited"
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def nginx(directory: Path, http_block: str, port: int, prefix: Sequence[str] = ()) -> Iterator[Any]:
    temporary = " ".join(f"{kind}_temp_path {directory}/{kind};"
                         for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (directory / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {directory}/nginx.pid; events {{ worker_connections 1024; }}\n"
        f"http {{ access_log off; {temporary}\n{http_block} }}\n")
    with running([*prefix, program("nginx"), "-e", directory / "error.log", "-c", directory / "nginx.conf"],
                 port) as process:
        yield process


def make_certificate(directory: Path, name: str, covers: str = "IP:127.0.0.1") -> tuple[Path, Path]:
    certificate, key = directory / f"{name}.crt", directory / f"{name}.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", f"/CN={name}", "-addext", f"subjectAltName={covers}", "-days", "2",
                    "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key
