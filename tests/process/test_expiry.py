"""Expiry events, from running servers."""
import pytest

from lab.many import add_expired_keys
from lab.postgres import sql
from lab.receiver import WEBHOOKS, Receiver
from lab.system import wait_for


def test_two_servers_record_each_expiry_once_and_a_webhook_hears_of_it(cli):
    cli = cli.with_env(**WEBHOOKS)
    cli.run("catalog", "set", "analytics", "--name", "Analytics")
    with Receiver() as receiver, cli.serve(), cli.serve():
        cli.run("webhook", "create", "crm", "--url", receiver.url(), "--action", "tenant.trial_ended",
                "--action", "entitlement.expired", "--action", "apikey.expired")
        cli.run("entitlement", "grant", "globex", "analytics", "--expires", "2s")
        key = cli.issue_key("globex")
        cli.run("key", "rotate", key[:11], "--grace", "1s")
        cli.run("tenant", "update", "globex", "--trial-ends", "1s")
        wait_for(lambda: len(receiver.taken) >= 3, "the three expiries")
    recorded = cli.events("--actor", "tenantctl")
    assert [delivery.events[0] for delivery in receiver.taken] == recorded
    assert sorted(event["action"] for event in recorded) == [
        "apikey.expired", "entitlement.expired", "tenant.trial_ended"]
    assert all(event["metadata"]["effective_at"] < event["created_at"] for event in recorded)


def test_a_locked_tenant_holds_up_no_other_tenants_expiry(cli, cluster, database):
    cli.run("tenant", "create", "initech", "--name", "Initech")
    for slug in ("globex", "initech"):
        cli.run("tenant", "update", slug, "--trial-ends", "1ms")

    def ended():
        return [event["target_name"] for event in cli.events("--action", "tenant.trial_ended")]

    with cluster.transaction(database) as holder:
        holder.execute("SELECT 1 FROM tenantctl.tenants WHERE slug = 'globex' FOR UPDATE")
        with cli.serve():
            assert wait_for(ended, "the free tenant") == ["initech"]
            holder.connection.rollback()
            wait_for(lambda: ended() == ["initech", "globex"], "the other")


def expired_keys(url):
    return [name for (name,) in sql(
        url, "SELECT target_name FROM tenantctl.audit_events WHERE action = 'apikey.expired' ORDER BY id")]


def pile_up_before_another_key(cli, url, count):
    sql(url, "UPDATE tenantctl.expiry_watch SET since = now() - interval '5 years'")
    add_expired_keys(url, cli.json("tenant", "create", "greedy", "--name", "Greedy")["id"], count)
    cli.issue_key("globex", "--expires", "1h")
    sql(url, "UPDATE tenantctl.api_keys SET expires_at = now() WHERE name = 'test'")


def test_one_tenants_many_expiries_take_turns_with_anothers(cli, url):
    pile_up_before_another_key(cli, url, 2000)
    with cli.serve():
        wait_for(lambda: len(expired_keys(url)) == 2001, "every expiry")
    assert expired_keys(url).index("test") == 500


@pytest.mark.parametrize("locked", ["tenants WHERE slug = 'greedy'", "api_keys WHERE name = 'old-1'"])
def test_a_lock_among_the_oldest_expiries_holds_up_no_other_tenants(cli, cluster, database, url, locked):
    pile_up_before_another_key(cli, url, 600)
    with cluster.transaction(database) as holder:
        holder.execute(f"SELECT 1 FROM tenantctl.{locked} FOR UPDATE")
        with cli.serve():
            wait_for(lambda: "test" in expired_keys(url), "the other tenant's expiry", 20)


def test_a_locked_tenant_holds_up_no_other_tenants_cancellation(cli, cluster, database, url):
    cli.run("tenant", "create", "initech", "--name", "Initech")
    sql(url, "UPDATE tenantctl.tenants SET cancel_at = now()")
    with cluster.transaction(database) as holder:
        holder.execute("SELECT 1 FROM tenantctl.tenants WHERE slug = 'globex' FOR UPDATE")
        with cli.serve():
            wait_for(lambda: cli.events("--action", "tenant.canceled"), "the other tenant's cancellation", 10)
