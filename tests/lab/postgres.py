"""Throwaway Postgres clusters."""
import contextlib
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Iterator, Optional

import psycopg2

from lab.system import free_port, program, running, wait_for

# Postgres and PgBouncer refuse to run as root.
UNPRIVILEGED: dict[str, Any] = {"user": "postgres", "group": "postgres", "cwd": "/"} if os.geteuid() == 0 else {}


def postgres_program(name: str) -> str:
    """The binary itself, not Debian's wrapper script."""
    if "TEST_POSTGRES_BIN" in os.environ:
        return f"{os.environ['TEST_POSTGRES_BIN']}/{name}"
    found = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    return str(found[-1]) if found else program(name)


def sql(url: str, statement: str, *values: Any) -> list[tuple[Any, ...]]:
    with contextlib.closing(psycopg2.connect(url)) as connection:
        connection.autocommit = True
        cursor = connection.cursor()
        cursor.execute(statement, values or None)
        return cursor.fetchall() if cursor.description else []


def dump(url: str, *options: str) -> str:
    return subprocess.run([postgres_program("pg_dump"), *options, url], check=True, capture_output=True,
                          encoding="utf-8").stdout


def restore(url: str, script: str) -> None:
    subprocess.run([postgres_program("psql"), "-X", "--quiet", "-v", "ON_ERROR_STOP=1", url], input=script.encode(),
                   check=True, stdout=subprocess.DEVNULL)


def local_url(port: int, database: str, user: str = "postgres") -> str:
    return f"postgresql://{user}@127.0.0.1:{port}/{database}?sslmode=disable&gssencmode=disable"


class Cluster:
    """A new cluster, or with `primary` a streaming standby. It runs for the length of a `with` block."""

    def __init__(self, primary: Optional["Cluster"] = None, port: int = 0) -> None:
        self.directory = Path(tempfile.mkdtemp(prefix="tenantctl-postgres-"))
        self.port = port or free_port()
        self._names = itertools.count()
        if UNPRIVILEGED:
            shutil.chown(self.directory, "postgres", "postgres")
        if primary:
            self._run("pg_basebackup", "--dbname", primary.url(), "--write-recovery-conf", "--checkpoint=fast")
        else:
            self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")

    def __enter__(self) -> "Cluster":
        self.start()
        return self

    def __exit__(self, *failure: Any) -> None:
        if (self.directory / "data/postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self.directory)

    def _run(self, name: str, *arguments: str) -> None:
        subprocess.run([postgres_program(name), f"--pgdata={self.directory}/data", *arguments],
                       check=True, stdout=subprocess.DEVNULL, **UNPRIVILEGED)

    def start(self) -> None:
        self._run("pg_ctl", "start", "--wait", f"--log={self.directory}/log",
                  f"--options=-p {self.port} -h 127.0.0.1 -k {self.directory}")

    def stop(self) -> None:
        """As in a crash."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def promote(self) -> None:
        self._run("pg_ctl", "promote", "--wait")

    def url(self, database: str = "postgres") -> str:
        return local_url(self.port, database)

    def create_database(self, original: str = "template1") -> str:
        name = f"test{next(self._names)}"
        sql(self.url(), f"CREATE DATABASE {name} TEMPLATE {original}")
        return name

    def configure(self, name: str, value: str) -> None:
        writable = self.url() + "&options=-cdefault_transaction_read_only%3Doff"
        sql(writable, f"ALTER SYSTEM SET {name} = %s", value)
        sql(writable, "SELECT pg_reload_conf()")
        wait_for(lambda: sql(self.url(), f"SHOW {name}") == [(value,)], name)

    @contextlib.contextmanager
    def transaction(self, database: str = "postgres") -> Iterator[Any]:
        """A cursor whose locks last as long as the block."""
        with contextlib.closing(psycopg2.connect(self.url(database))) as connection:
            yield connection.cursor()

    @contextlib.contextmanager
    def pgbouncer(self, pool_size: int = 6) -> Iterator[int]:
        """In transaction mode, with few server connections, so that clients are sure to swap them."""
        port = free_port()
        (self.directory / "users").write_text('"postgres" ""\n')
        (self.directory / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
            f"listen_port = {port}\nunix_socket_dir =\nauth_type = trust\nauth_file = {self.directory}/users\n"
            f"pool_mode = transaction\ndefault_pool_size = {pool_size}\nserver_round_robin = 1\n")
        for name in ("users", "pgbouncer.ini"):
            (self.directory / name).chmod(0o644)
        with running([program("pgbouncer"), "--quiet", self.directory / "pgbouncer.ini"], port, **UNPRIVILEGED):
            yield port


if __name__ == "__main__":
    # Runs a command with TEST_DATABASE_URL set to a throwaway cluster.
    with Cluster() as throwaway:
        sys.exit(subprocess.call(sys.argv[1:], env={**os.environ, "TEST_DATABASE_URL": throwaway.url()}))
