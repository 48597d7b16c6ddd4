"""Compiles each source on stdin by itself: the unity build would hide a missing include, which an editor stumbles over.

Arguments are include directories to search first. Most of the time goes into the headers that many sources share, so
those are precompiled. A source gets one only if it includes that header anyway.
"""
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lint.remembered import Passes, inputs_of

# The largest first.
SHARED = ["tests/support/harness.hpp", "serve/call.hpp", "cli/context/context.hpp", "core/registry.hpp",
          "core/change.hpp", "core/store/store.hpp", "core/base/json.hpp"]


def main() -> None:
    libpq = subprocess.check_output(["pkg-config", "--variable", "includedir", "libpq"], text=True).strip()
    compiler = ["g++", "-std=c++20", "-w", "-DVALIJSON_USE_EXCEPTIONS=1",
                *(f"-I{directory}" for directory in (*sys.argv[1:], ".", libpq))]
    passes = Passes(subprocess.check_output(["g++", "--version"], text=True), Path(__file__).read_text())
    locks = {header: threading.Lock() for header in SHARED}
    with tempfile.TemporaryDirectory() as directory, ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        def precompiled(header: str) -> Path:
            wrapper = Path(directory, header.replace("/", "_"))
            with locks[header]:
                if not wrapper.exists():
                    wrapper.write_text(f'#include "{header}"\n')
                    subprocess.run([*compiler, "-x", "c++-header", wrapper, "-o", f"{wrapper}.gch"], check=True)
            return wrapper

        def compiles(source: str, inputs: list[str]) -> bool:
            shared = [f"-include{precompiled(header)}" for header in [one for one in SHARED if one in inputs][:1]]
            return subprocess.run([*compiler, *shared, "-fsyntax-only", source]).returncode == 0

        def check(source: str) -> bool:
            inputs = inputs_of([*compiler, source])
            return passes.check(compiler, inputs, lambda: compiles(source, inputs or []))

        results = list(pool.map(check, sys.stdin.read().splitlines()))
    passes.finish("Compiling each source alone", results)


if __name__ == "__main__":
    main()
