"""examples/streaming.py, in front of a real server."""
import contextlib
import http.client
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.system import ROOT, free_port, running, wait_for
from spending import balance


@pytest.fixture
def ask(cli):
    cli.run("meter", "set", "tokens", "--durable")
    cli.run("limit", "set", "tokens", "1000/month", "--plan", "starter")
    token = cli.run("token", "issue", "chat", "--role", "verify", "--role", "meter").stdout.strip()
    key, port = cli.issue_key("globex"), free_port()

    def send(words, max_tokens):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=40)
        connection.request("POST", "/", json.dumps({"prompt": "word " * words, "max_tokens": max_tokens}),
                           {"Authorization": f"Bearer {key}"})
        return connection.getresponse()

    with cli.serve("--auth", "required") as server, \
            running([sys.executable, "-B", ROOT / "examples/streaming.py", port, f"http://127.0.0.1:{server.port}"],
                    port, env={"TENANTCTL_TOKEN": token, "PATH": os.environ["PATH"]}):
        yield send


def test_an_answer_costs_what_was_streamed(cli, ask):
    assert ask(3, 600).read() == b"word word word "
    assert balance(cli) == (3, 0, 0)


def test_parallel_answers_cannot_overrun_the_limit_and_a_hang_up_pays_for_its_part(cli, ask):
    with ThreadPoolExecutor(5) as pool, contextlib.ExitStack() as streams:
        answers = [streams.enter_context(answer) for answer in pool.map(lambda _: ask(500, 500), range(5))]
        assert sorted(answer.status for answer in answers) == [200, 200, 429, 429, 429]
        assert all(answer.read(5) for answer in answers)
    wait_for(lambda: balance(cli)[1] == 0, "both settlements")
    assert 2 <= balance(cli)[0] < 1000
