"""Receivers as they are: with broken bodies, size limits and proxies in front of them."""
import json
import re
import socket

import pytest

from hooks import append, shown, subscribe
from lab.postgres import dump
from lab.receiver import WEBHOOKS, Answer, Receiver
from lab.system import ROOT, free_port, make_certificate, nginx, running, wait_for


@pytest.fixture
def cli(cli):
    return cli.with_env(**WEBHOOKS)


@pytest.mark.parametrize("headers", [{"Content-Encoding": "gzip"}, {"Content-Encoding": "unheard-of"},
                                     {"Content-Length": "99", "Connection": "close"}, {"Content-Length": "99"}])
def test_a_2xx_is_success_whatever_becomes_of_its_body(cli, receiver, headers):
    receiver.answer = lambda _: Answer(200, headers, b"not what was promised")
    with cli.with_env(TENANTCTL_WEBHOOKS_TIMEOUT="1m").serve() as server:
        subscribe(server, "billing", receiver.url())
        ids = append(server, 2)
        wait_for(lambda: shown(server, "billing")["delivered_through"] >= ids[-1], "both events", 20)
    assert receiver.ids() == ids


@pytest.mark.parametrize("protocol", ["http2", ""])
def test_a_413_that_comes_before_the_batch_is_sent_halves_it(cli, receiver, tmp_path, protocol):
    (certificate, key), port = make_certificate(tmp_path, "collector"), free_port()
    collector = (f"server {{ listen 127.0.0.1:{port} ssl {protocol}; ssl_certificate {certificate}; "
                 f"ssl_certificate_key {key}; client_max_body_size 100k; client_body_buffer_size 200k; "
                 f"location / {{ proxy_pass {receiver.url()}; }} }}")
    with nginx(tmp_path, collector, port), cli.with_env(TENANTCTL_WEBHOOKS_CA_FILE=str(certificate)).serve() as server:
        ids = append(server, 100, metadata={"text": "x" * 10_000})
        subscribe(server, "drain", f"https://127.0.0.1:{port}/", format="jsonl", after=0)
        assert receiver.wait_for(ids[-1]) == ids
        assert "fails at event" not in server.log()


def test_a_413_on_an_http2_stream_that_is_then_reset_halves_the_batch(cli, tmp_path):
    (certificate, key), port, taken = make_certificate(tmp_path, "collector"), free_port(), tmp_path / "taken"
    with taken.open("w") as output, \
            running(["node", ROOT / "tests/node/early_refusal.js", port, certificate, key], port, stdout=output), \
            cli.with_env(TENANTCTL_WEBHOOKS_CA_FILE=str(certificate)).serve() as server:
        ids = append(server, 100, metadata={"text": "x" * 10_000})
        subscribe(server, "drain", f"https://127.0.0.1:{port}/", format="jsonl", after=0)
        wait_for(lambda: shown(server, "drain")["behind"] == 0, "every event", 20)
        assert "fails at event" not in server.log()
    assert [json.loads(line)["id"] for line in taken.read_text().splitlines()] == ids


def test_every_request_goes_through_the_proxy_which_alone_looks_the_name_up(cli):
    with Receiver() as proxy:
        behind = cli.with_env(TENANTCTL_WEBHOOKS_PROXY=proxy.url().replace("//", "//user:s3cret@"), no_proxy="*",
                              TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="127.0.0.2")
        with behind.serve() as server:
            subscribe(server, "billing", "http://localhost:9/in")
            [event] = append(server)
            assert proxy.wait_for(event, "http://localhost:9/in") == [event]
        assert proxy.taken[0].headers["proxy-authorization"] == "Basic dXNlcjpzM2NyZXQ="
        assert behind.json("webhook", "test", "billing")["delivered"] and "s3cret" not in server.log()


def test_an_https_proxy_is_trusted_by_the_same_authorities_as_a_receiver(cli, tmp_path):
    certificate = make_certificate(tmp_path, "proxy")
    with Receiver(certificate) as proxy:
        behind = cli.with_env(TENANTCTL_WEBHOOKS_PROXY=proxy.url())
        behind.run("webhook", "create", "billing", "--url", "http://127.0.0.1:9/in")
        assert "certificate" in behind.run("webhook", "test", "billing", code=6).stderr
        behind.with_env(TENANTCTL_WEBHOOKS_CA_FILE=str(certificate[0])).run("webhook", "test", "billing")


def test_a_socks_proxy_is_given_the_name(cli):
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        proxy.settimeout(30)
        behind = cli.with_env(TENANTCTL_WEBHOOKS_PROXY=f"socks5h://127.0.0.1:{proxy.getsockname()[1]}")
        behind.run("webhook", "create", "billing", "--url", "http://localhost:9/in")
        test = behind.start("webhook", "test", "billing")
        with proxy.accept()[0] as connection:
            for expected, answer in ((b"\5", b"\5\0"), (b"\5\1\0\3\x09localhost", b"\5\0\0\1" + bytes(6)),
                                     (b"POST /in ", b"HTTP/1.1 204 No Content\r\n\r\n")):
                assert connection.recv(65536).startswith(expected)
                connection.sendall(answer)
            assert test.wait(30) == 0


def test_a_proxy_that_is_no_url_is_refused_without_being_quoted(cli):
    refusal = cli.with_env(TENANTCTL_WEBHOOKS_PROXY="user:s3cret@proxy").run(
        "serve", "--listen", "127.0.0.1:0", code=2).stderr
    assert "webhooks.proxy must be a URL" in refusal and "s3cret" not in refusal


def test_an_action_that_the_registry_never_records_gets_a_warning(cli, receiver):
    create = ("webhook", "create", "crm", "--url", receiver.url(), "--action", "tenant.*", "--action")
    assert "did you mean tenant.canceled?" in cli.run(*create, "tenant.cancelled").stderr
    assert "the origin client or all" in cli.run("webhook", "update", "crm", "--action", "report.*").stderr
    assert len(cli.json("webhook", "show", "crm")["warnings"]) == 1
    assert "never records" not in cli.run("webhook", "update", "crm", "--origin", "all").stderr
    file = "[webhooks.crm]\norigin = 'registry'"
    assert 'never records "report.*"' in cli.run("apply", "-f", "-", "--dry-run", stdin=file).stderr


def test_no_action_of_the_registry_gets_that_warning(cli, receiver):
    declared = re.findall(r'= "(\w+\.\w+)";', (ROOT / "core/model/actions.hpp").read_text())
    options = [word for action in declared for word in ("--action", action)]
    assert len(declared) > 40
    assert "never records" not in cli.run("webhook", "create", "crm", "--url", receiver.url(), *options).stderr


def test_show_has_the_start_of_the_last_failing_answer_as_harmless_text(cli, receiver):
    body = b'{"error": "bad token Splunk abcdefgh\\/ijklmnop"}\n\x1b[2J\x00\xff' + b"x" * 5000
    receiver.answer = lambda _: Answer(403, body=body)
    with cli.serve() as server:
        subscribe(server, "siem", receiver.url(), header="Authorization: Splunk abcdefgh/ijklmnop")
        append(server)
        answer = wait_for(lambda: shown(server, "siem").get("last_answer"), "the failure")
        assert answer.startswith('{"error": "bad token ***\\***"}  [2J') and len(answer) == 200
        assert answer in cli.run("webhook", "show", "siem").stdout
        assert "bad token" in cli.run("webhook", "test", "siem", code=6).stderr
        receiver.answer = lambda _: Answer()
        wait_for(lambda: "last_answer" not in shown(server, "siem"), "the success")
    assert "bad token" not in server.log() + cli.run("audit", "export").stdout


def test_an_erasure_takes_an_answer_that_echoes_the_event(cli, url, receiver):
    receiver.answer = lambda delivery: Answer(400, body=delivery.events[0].get("actor_id", "").encode())
    with cli.serve() as server:
        subscribe(server, "crm", receiver.url())
        append(server, actor_id="ada@example.com")
        wait_for(lambda: shown(server, "crm").get("last_answer") == "ada@example.com", "the failure")
        cli.run("audit", "erase", "--actor", "ada@example.com", "--yes")
    assert "ada@example.com" not in dump(url)
