"""A real terminal, through tmux."""
import os
import subprocess
import tempfile
from typing import Any

from lab.product import Cli
from lab.system import wait_for


class Terminal:
    def __init__(self, cli: Cli, columns: int = 80, shell: str = "bash --norc") -> None:
        self._cli = cli
        self._runs = 0
        self._directory = tempfile.TemporaryDirectory()
        self._tmux("-f", os.devnull, "new-session", "-d", "-x", str(columns), "-y", "200", "-c", str(cli.home), shell)
        wait_for(lambda: self.screen().strip(), "the prompt")

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *failure: Any) -> None:
        self._tmux("kill-server")
        self._directory.cleanup()

    def _tmux(self, *arguments: str) -> str:
        return subprocess.run(["tmux", "-u", "-S", f"{self._directory.name}/socket", *arguments], env=self._cli.env,
                              check=True, capture_output=True, encoding="utf-8").stdout

    def press(self, *keys: str) -> None:
        self._tmux("send-keys", *keys)

    def screen(self, colours: bool = False) -> str:
        return self._tmux("capture-pane", "-p", *(["-e"] if colours else []))

    def wait_to_show(self, text: str) -> str:
        try:
            wait_for(lambda: text in self.screen(), repr(text), 30)
        except TimeoutError as error:
            raise AssertionError(self.screen().rstrip()) from error
        return self.screen()

    def run(self, line: str) -> str:
        """The screen that one command leaves."""
        self.press(f"clear; {line}; echo exit-$?-of-$((++RUNS))", "Enter")
        self._runs += 1
        return self.wait_to_show(f"-of-{self._runs}\n").split("exit-")[0]
