"""The real binary, as a command and as a server."""
import copy
import http.client
import json
import os
import re
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple, Optional, Sequence

from lab.system import ROOT, wait_for

BINARY = Path(os.environ.get("TENANTCTL_BINARY", ROOT / "build/tenantctl"))
CHEAP_ARGON2 = {"TENANTCTL_ARGON2_MEMORY_KIB": "8", "TENANTCTL_ARGON2_LANES": "1"}
VERIFY_SECRET = {"TENANTCTL_VERIFY_SECRET": "the verify secret of the process tests"}
VERIFY = "/v1/internal/api-keys/verify"


_started: set["subprocess.Popen[str]"] = set()


def end_leftovers() -> None:
    """Ends the commands that a failed test has left running."""
    while _started:
        _started.pop().kill()


class Reply(NamedTuple):
    status: int
    headers: Any
    text: str

    @property
    def json(self) -> Any:
        return json.loads(self.text)


class Server:
    """Leaving a `with` block stops it, and fails unless it ends cleanly."""

    def __init__(self, cli: "Cli", arguments: Sequence[Any], port: int, prefix: Sequence[str]) -> None:
        descriptor, name = tempfile.mkstemp(dir=cli.home, suffix=".log")
        self._log = Path(name)
        listen = [] if "--listen" in arguments else ["--listen", f"127.0.0.1:{port}"]
        self.process = cli.start("serve", *listen, *arguments, stderr=descriptor, prefix=prefix)
        os.close(descriptor)
        wait_for(lambda: "listening on" in self.log() or self.process.poll() is not None, "the server")
        listening = re.search(r"listening on \w+://\S+:(\d+)", self.log())
        assert listening, self.log()
        self.port = int(listening[1])

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *failure: Any) -> None:
        if self.process.returncode != -signal.SIGKILL:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
            assert self.process.wait(60) == 0, self.log()[-5000:]

    def log(self) -> str:
        return self._log.read_text()

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=40)

    def call(self, method: str, path: str, body: Any = None, token: Optional[str] = None) -> Reply:
        connection = self.connect()
        try:
            return request(connection, method, path, body, {"Authorization": f"Bearer {token}"} if token else {})
        finally:
            connection.close()

    def verdict(self, key: str, token: Optional[str] = None) -> str:
        reply = self.call("POST", VERIFY, {"key": key}, token)
        assert reply.status == 200, reply
        return "valid" if reply.json["valid"] else reply.json["reason"]

    def metric(self, name: str) -> float:
        return float(re.findall(rf"^tenantctl_{name} (\S+)$", self.call("GET", "/metrics").text, re.M)[0])


def request(connection: http.client.HTTPConnection, method: str, path: str, body: Any = None,
            headers: Optional[dict[str, str]] = None) -> Reply:
    connection.request(method, path, None if body is None else json.dumps(body).encode(), headers or {})
    response = connection.getresponse()
    return Reply(response.status, response.headers, response.read().decode())


class Cli:
    """Runs with a home of its own, and nothing of the caller's environment that could reach a real database."""

    def __init__(self, home: Path, **variables: str) -> None:
        self.home = home
        self.binary = BINARY
        sanitizers = {name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")}
        self.env = {"PATH": f"{BINARY.parent}:{os.environ['PATH']}", "HOME": str(home), "LANG": "C.UTF-8",
                    "TENANTCTL_CONFIG": os.devnull, **sanitizers, **variables}

    def with_env(self, **variables: str) -> "Cli":
        changed = copy.copy(self)
        changed.env = {**self.env, **variables}
        return changed

    def with_binary(self, binary: Path) -> "Cli":
        changed = copy.copy(self)
        changed.binary = binary
        return changed

    def start(self, *arguments: Any, prefix: Sequence[str] = (), **streams: Any) -> "subprocess.Popen[str]":
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
        words: list[Any] = [word if isinstance(word, bytes) else str(word)
                            for word in (*prefix, self.binary, *arguments)]
        process = subprocess.Popen(words, env=self.env, cwd=self.home, encoding="utf-8", **streams)
        _started.add(process)
        return process

    def run(self, *arguments: Any, stdin: str = "", code: Optional[int] = 0) -> "subprocess.CompletedProcess[str]":
        """Fails unless it exits with `code`, where None stands for any."""
        process = self.start(*arguments, stdin=subprocess.PIPE)
        out, err = process.communicate(stdin, timeout=600)
        _started.discard(process)
        assert code in (None, process.returncode), f"{arguments} exited {process.returncode}: {out[-2000:]}{err}"
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)

    def json(self, *arguments: Any, stdin: str = "", code: int = 0) -> Any:
        return json.loads(self.run(*arguments, "--json", stdin=stdin, code=code).stdout)

    def events(self, *filters: Any) -> list[Any]:
        return [json.loads(line) for line in self.run("audit", "export", *filters).stdout.split("\n") if line]

    def issue_key(self, tenant: str, *options: Any) -> str:
        return self.run("key", "issue", tenant, "--name", "test", *options).stdout.strip()

    def issue_token(self, name: str, role: str) -> str:
        return self.run("token", "issue", name, "--role", role).stdout.strip()

    def is_sanitized(self) -> bool:
        """A sanitizer keeps what is freed."""
        return any(name.endswith("SAN_OPTIONS") for name in self.env)

    def serve(self, *arguments: Any, port: int = 0, prefix: Sequence[str] = ()) -> Server:
        return Server(self, arguments, port, prefix)
