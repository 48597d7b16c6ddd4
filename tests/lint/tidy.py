"""Runs clang-tidy on every unit that a build directory, the one argument, compiles from the checkout's sources."""
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lint.remembered import Passes, inputs_of


def main() -> None:
    tidy = ["clang-tidy-19", "-p", sys.argv[1], "--quiet", "--config-file", ".clang-tidy"]
    version = subprocess.check_output([tidy[0], "--version"], text=True)
    passes = Passes(version, Path(".clang-tidy").read_text(), Path(__file__).read_text())

    def is_clean(unit: dict[str, str]) -> bool:
        options = shlex.split(unit["command"])[1:]
        del options[options.index("-o"):options.index("-o") + 2]
        inputs = inputs_of(["clang++-19", *(option for option in options if option != "-c"), "-w"])
        return passes.check(options, inputs, lambda: subprocess.run([*tidy, unit["file"]]).returncode == 0)

    units = json.loads(Path(sys.argv[1], "compile_commands.json").read_text())
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(is_clean, [unit for unit in units if "/generated/" not in unit["file"]]))
    passes.finish("clang-tidy", results)


if __name__ == "__main__":
    main()
