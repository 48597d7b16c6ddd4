"""Remembers which sources have passed a slow check, by a hash of everything that the check reads.

The marks are kept outside the checkout, in $XDG_CACHE_HOME/tenantctl/passed, so that a clean checkout profits too.
Removing that directory makes the next run check everything.
"""
import hashlib
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, Optional, Sequence

KEPT_SECONDS = 30 * 24 * 3600


def inputs_of(compiler: Sequence[str]) -> Optional[list[str]]:
    """Every file that a compiler's command reads, the system's headers too. None if it cannot tell."""
    found = subprocess.run([*compiler, "-M"], capture_output=True, text=True)
    if found.returncode != 0:
        return None
    words = re.findall(r"(?:\\ |\S)+", found.stdout.replace("\\\n", " "))
    return [word.replace("\\ ", " ") for word in words[1:]]


class Passes:
    """`setup` is what all sources share: the tool's version, and the text of its configuration and of its script."""

    def __init__(self, *setup: str) -> None:
        self._setup = setup
        self._root = os.getcwd().encode()
        self._digests: dict[str, str] = {}
        self._marks = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tenantctl/passed")
        self._outcomes: list[str] = []
        self._marks.mkdir(parents=True, exist_ok=True)
        for mark in self._marks.iterdir():
            if mark.stat().st_mtime < time.time() - KEPT_SECONDS:
                mark.unlink(missing_ok=True)

    def _digest(self, data: bytes) -> str:
        """Where the checkout lies makes no difference."""
        return hashlib.sha256(data.replace(self._root + b"/", b"./").replace(b"-I" + self._root, b"-I.")).hexdigest()

    def _mark(self, command: Sequence[str], inputs: Sequence[str], digests: dict[str, str]) -> Path:
        for path in inputs:
            if path not in digests:
                digests[path] = self._digest(Path(path).read_bytes())
        parts = (*self._setup, *command, *inputs, *(digests[path] for path in inputs))
        return self._marks / self._digest("\0".join(parts).encode())

    def check(self, command: Sequence[str], inputs: Optional[Sequence[str]], passes: Callable[[], bool]) -> bool:
        if inputs is not None and (mark := self._mark(command, inputs, self._digests)).exists():
            mark.touch()
            self._outcomes.append("remembered")
            return True
        self._outcomes.append("checked")
        if not passes():
            return False
        # A file that was saved while the check ran may not be what it read.
        if inputs is not None and self._mark(command, inputs, {}) == mark:
            mark.touch()
        return True

    def finish(self, name: str, results: Sequence[bool]) -> None:
        """Exits, with failure also if there was nothing to check."""
        print(f"{name}: {self._outcomes.count('checked')} checked, {self._outcomes.count('remembered')} unchanged "
              f"since they passed, {results.count(False)} failed", file=sys.stderr)
        sys.exit(0 if results and all(results) else 1)
