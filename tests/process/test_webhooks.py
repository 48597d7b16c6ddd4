"""Webhooks with the real binary. Every endpoint is a receiver of the test's own, on loopback."""
import json
import subprocess

import pytest

from lab.postgres import dump
from lab.receiver import WEBHOOKS, Answer, Receiver
from lab.system import ROOT, make_certificate, wait_for

ANOTHER_KEY = {"TENANTCTL_WEBHOOKS_KEY": "another key, under which nothing was sealed"}


@pytest.fixture
def cli(cli):
    return cli.with_env(**WEBHOOKS)


def create(cli, url, *options, name="billing"):
    return cli.run("webhook", "create", name, "--url", url, *options).stdout.strip()


def create_for_clients(cli, url, *options, name="billing"):
    return create(cli, url, "--origin", "client", *options, name=name)


def append(server, count=1, **fields):
    reply = server.call("POST", "/v1/audit/batch", {"items": [{"action": "report.exported", **fields}] * count})
    return [event["id"] for event in reply.json["items"]]


def show(cli, name="billing"):
    return cli.json("webhook", "show", name)


def accepted_by_reference(*pairs):
    cases = [{"secret": secret, "body": delivery.body.decode(), "headers": delivery.headers}
             for secret, delivery in pairs]
    return json.loads(subprocess.check_output(["node", ROOT / "tests/node/verify_webhooks.js"],
                                              input=json.dumps(cases).encode()))


def test_the_reference_library_accepts_a_delivery_and_no_altered_one(cli, receiver):
    secret = create(cli, receiver.url(), "--action", "tenant.*")
    with cli.serve():
        cli.run("tenant", "cancel", "globex", "--reason", "Zahlungsverzug \u2028 \N{SNOWMAN}")
        [delivery] = wait_for(lambda: receiver.taken, "the delivery")
    event = cli.events()[-1]
    assert json.loads(delivery.body) == {"type": "tenant.canceled", "timestamp": event["created_at"], "data": event}
    altered = delivery._replace(body=delivery.body.replace(b"globex", b"globey"))
    assert accepted_by_reference((secret, delivery), (secret, altered)) == [True, False]


def test_both_secrets_sign_during_a_rotation_and_only_the_new_one_without_grace(cli, receiver):
    first = create_for_clients(cli, receiver.url())
    second = cli.run("webhook", "rotate-secret", "billing").stdout.strip()
    cli.run("webhook", "test", "billing")
    third = cli.run("webhook", "rotate-secret", "billing", "--grace", "0s").stdout.strip()
    cli.run("webhook", "test", "billing")
    during, later = receiver.taken
    assert accepted_by_reference((first, during), (second, during), (second, later), (third, later)) == [
        True, True, False, True]


def test_a_drain_gets_signed_bounded_batches_with_its_header(cli, receiver):
    (cli.home / "header").write_bytes("Authorization: Splunk s3cret\r\n".encode("utf-16"))
    with cli.serve() as server:
        ids = append(server, 1000) + append(server, 1000) + append(server, 80, metadata={"text": "x" * 30_000})
        secret = create_for_clients(cli, receiver.url(), "--format", "jsonl", "--header-file", "header", "--after", 0)
        assert receiver.wait_for(ids[-1]) == ids
    assert max(len(batch.ids) for batch in receiver.taken) == 1000
    assert 900_000 < max(len(batch.body) for batch in receiver.taken) <= 1_000_000
    assert {batch.headers["authorization"] for batch in receiver.taken} == {"Splunk s3cret"}
    assert all(accepted_by_reference(*((secret, batch) for batch in receiver.taken)))


def test_skip_passes_only_the_event_that_a_drain_refuses(cli, receiver):
    receiver.answer = lambda batch: Answer(400 if b"poison" in batch.body else 200)
    with cli.serve() as server:
        early, [poison], late = append(server, 37), append(server, target_id="poison"), append(server, 20)
        create_for_clients(cli, receiver.url(), "--format", "jsonl", "--after", 0)
        wait_for(lambda: show(cli)["state"] == "failing", "the drain to be stuck")
        assert f"is {poison}, not 1" in cli.run("webhook", "skip", "billing", "--event", 1, code=4).stderr
        assert f"will not get event {poison}" in cli.run("webhook", "skip", "billing").stderr
        assert receiver.wait_for(late[-1]) == early + late
    assert cli.events("--action", "webhook.skipped")[0]["metadata"] == {
        "event_id": poison, "event_action": "report.exported", "last_error": "the receiver answered 400"}


def test_no_secret_is_in_a_dump_a_log_an_event_or_a_listing(cli, url, receiver):
    receiver.answer = lambda delivery: Answer(500, body=delivery.headers["x-token"].encode())
    (cli.home / "header").write_text("X-Token: header-s3cret\n")
    secrets = [create(cli, receiver.url("/path-s3cret"), "--header-file", "header")]
    with cli.serve() as server:
        secrets.append(cli.run("webhook", "rotate-secret", "billing").stdout.strip())
        cli.run("webhook", "update", "billing", "--url", receiver.url("/other?path-s3cret"))
        cli.run("webhook", "test", "billing", code=6)
        wait_for(lambda: "fails at event" in server.log(), "the failure")
    told = server.log() + cli.run("audit", "export").stdout
    shown = told + dump(url) + "".join(cli.run(*words.split()).stdout for words in (
        "webhook list --json", "webhook show billing", "export", "doctor"))
    assert "path-s3cret" not in told
    assert not [secret for secret in (*secrets, "header-s3cret") if secret.removeprefix("whsec_")[:20] in shown]


@pytest.mark.parametrize("setting, cause", [(ANOTHER_KEY, "sealed under another webhooks.key"),
                                            ({"TENANTCTL_WEBHOOKS_KEY": ""}, "nor webhooks.key_file is set")])
def test_a_server_without_the_key_says_so_and_leaves_the_events_to_one_with_it(cli, receiver, setting, cause):
    create_for_clients(cli, receiver.url())
    keyless = cli.with_env(**setting)
    with keyless.serve() as server:
        ids = append(server, 3)
        wait_for(lambda: cause in server.log(), "the warning")
        assert cause in cli.run("webhook", "list").stdout
        assert cause in keyless.run("doctor", code=6).stdout
        assert cause in keyless.run("webhook", "rotate-secret", "billing", code=4).stderr
        assert "webhooks.key" in keyless.run("webhook", "create", "crm", "--url", receiver.url(), code=4).stderr
        assert not receiver.attempts
        with cli.serve():
            assert receiver.wait_for(ids[-1]) == ids
            assert "last_error" not in show(cli)  # Once this server has left, the other one says it again.
    assert server.log().count(cause) == 1


def test_a_lost_key_is_replaced_without_losing_an_event(cli, receiver):
    cli.run("webhook", "create", "billing", "--url", receiver.url(), "--header-file", "-", stdin="X-Token: t")
    renewed = cli.with_env(**ANOTHER_KEY)
    rotated = renewed.run("webhook", "rotate-secret", "billing", "--force")
    assert "X-Token could not be opened" in rotated.stderr
    with renewed.serve():
        assert receiver.wait_for(3) == [2, 3]
    assert accepted_by_reference((rotated.stdout.strip(), receiver.taken[0])) == [True]


def test_db_start_makes_a_key(bare, receiver):
    private = bare.with_env(TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="127.0.0.1")
    private.run("db", "start")
    try:
        assert create(private, receiver.url()).startswith("whsec_")
    finally:
        private.run("db", "stop")
    assert (bare.home / ".local/state/tenantctl/webhooks-key").stat().st_mode & 0o777 == 0o600


def test_a_server_in_memory_needs_no_key(bare, receiver):
    with bare.with_env(TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="127.0.0.1").serve("--memory") as server:
        created = server.call("POST", "/v1/webhooks", {"name": "crm", "url": receiver.url(), "origin": "client"})
        receiver.wait_for(append(server)[0])
    assert accepted_by_reference((created.json["secret"], receiver.taken[0])) == [True]


def test_a_server_does_not_connect_to_loopback_unless_its_own_settings_allow_it(cli, receiver):
    create(cli, receiver.url())
    strict = cli.with_env(TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="")
    assert "allow_networks" in strict.run("webhook", "create", "crm", "--url", receiver.url(), code=2).stderr
    with strict.serve():
        wait_for(lambda: "127.0.0.1 is not a public address" in show(cli).get("last_error", ""), "the refusal")
    assert receiver.connections == 0


def test_a_name_is_judged_by_the_address_that_it_leads_to(cli, receiver):
    narrow = cli.with_env(TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="127.0.0.2")
    create(narrow, receiver.url().replace("127.0.0.1", "localhost"))
    assert "is not a public address" in narrow.run("webhook", "test", "billing", code=6).stderr
    assert receiver.connections == 0
    cli.run("webhook", "test", "billing")


def test_a_proxy_in_the_environment_is_not_used(cli, receiver):
    create(cli, receiver.url())
    with Receiver() as proxy:
        cli.with_env(http_proxy=proxy.url(), ALL_PROXY=proxy.url()).run("webhook", "test", "billing")
    assert (proxy.connections, len(receiver.taken)) == (0, 1)


def test_https_needs_a_trusted_certificate(cli):
    certificate = make_certificate(cli.home, "receiver")
    with Receiver(certificate) as receiver:
        create(cli, receiver.url())
        assert "certificate" in cli.run("webhook", "test", "billing", code=6).stderr
        assert not receiver.attempts
        trusting = cli.with_env(TENANTCTL_WEBHOOKS_CA_FILE=str(certificate[0]))
        assert trusting.json("webhook", "test", "billing")["delivered"]


def test_an_answer_is_read_only_up_to_a_limit_and_a_deadline(cli, receiver):
    create(cli, receiver.url())
    receiver.answer = lambda _: Answer(200, {"Content-Length": str(10**12)}, b"x" * 100_000)
    assert cli.json("webhook", "test", "billing")["delivered"]
    receiver.answer = receiver.hang
    hasty = cli.with_env(TENANTCTL_WEBHOOKS_TIMEOUT="200ms")
    assert "timed out" in hasty.json("webhook", "test", "billing", code=6)["error"]


def test_endpoints_that_hang_hold_up_no_other_and_no_write(cli, receiver):
    """They outnumber the server's connections and workers, and none of them is ever answered."""
    patient = cli.with_env(TENANTCTL_WEBHOOKS_TIMEOUT="1m", TENANTCTL_DATABASE_POOL_SIZE="2")
    key = cli.issue_key("globex")
    with Receiver() as stuck, patient.serve() as server:
        stuck.answer = stuck.hang
        for number in range(12):
            server.call("POST", "/v1/webhooks", {"name": f"stuck{number}", "url": stuck.url()})
        create_for_clients(cli, receiver.url())
        wait_for(lambda: len(stuck.attempts) == 12, "every request to hang")
        ids = append(server, 20)
        assert receiver.wait_for(ids[-1]) == ids
        assert (server.verdict(key), len(stuck.attempts)) == ("valid", 12)
        stuck.ending.set()


def test_list_metrics_and_doctor_show_the_lag(cli, receiver):
    receiver.answer = lambda _: Answer(503)
    create_for_clients(cli, receiver.url(), "--action", "report.*")
    with cli.serve() as server:
        append(server, 4, action="other")
        append(server, 3)
        wait_for(lambda: 'lag_events{webhook="billing"} 3' in server.call("GET", "/metrics").text, "the metric")
        wait_for(lambda: server.metric('webhook_lag_seconds{webhook="billing"}') >= 1, "the lag to age")
        assert cli.run("webhook", "list").stdout.splitlines()[1].split()[:3] == ["billing", "failing", "3"]
        assert "billing is failing: the receiver answered 503; it is behind by 3 events" in cli.run("doctor").stdout
        receiver.answer = lambda _: Answer()
        cli.run("webhook", "resume", "billing")
        wait_for(lambda: server.metric('webhook_lag_events{webhook="billing"}') == 0, "the lag to end")


def test_update_says_what_it_changed_and_delete_asks(cli, receiver):
    create(cli, receiver.url(), "--tenant", "globex")
    assert "globex" in cli.run("webhook", "show", "billing").stdout
    assert "origin: registry -> all" in cli.run("webhook", "update", "billing", "--origin", "all").stderr
    assert "Nothing to change" in cli.run("webhook", "update", "billing", "--origin", "all").stderr
    assert "tenant_id" not in cli.json("webhook", "update", "billing", "--all-tenants")
    assert "Did you mean billing?" in cli.run("webhook", "pause", "biling", code=3).stderr
    assert cli.run("__complete", "webhook", "delete", "b").stdout == "billing\n"
    cli.run("webhook", "delete", "billing", code=2)
    cli.run("webhook", "delete", "billing", "--yes")
    assert cli.json("webhook", "list") == []
