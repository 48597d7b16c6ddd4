"""What servers count, and how the command shows it."""
import csv

import pytest

from lab.postgres import sql
from lab.product import VERIFY, request
from lab.system import wait_for
from spending import Crowd, billed, spend, spend_many, three_servers


def verifies(cli, by="meter"):
    return sum(row["verifies"] for row in cli.json("usage", "--by", by, "--meter", "requests"))


def test_counts_of_three_servers_are_exact_after_sigterm(cli):
    key = cli.issue_key("globex")
    with three_servers(cli) as servers, Crowd(servers * 2, key, use={"tokens": 3}) as crowd:
        wait_for(lambda: verifies(cli) > 0, "the first counts")
    calls = crowd.count("valid")
    for by in ("tenant", "key"):
        assert [(row["meter"], row["used"]) for row in cli.json("usage", "globex", "--by", by)] == [
            ("requests", calls), ("tokens", 3 * calls)]


def test_sigkill_loses_only_what_was_not_flushed(cli):
    key = cli.issue_key("globex")
    with cli.serve() as server:
        spend(server, key, 20)
        wait_for(lambda: verifies(cli) == 20, "the counts")
        spend(server, key, 5)
        server.process.kill()
        server.process.wait()
    assert 20 <= verifies(cli) <= 25


def test_counts_wait_in_memory_while_they_cannot_be_written(cli, url):
    key = cli.issue_key("globex")
    sql(url, "ALTER TABLE tenantctl.usage_by_key ADD CONSTRAINT in_the_way CHECK (false)")
    with cli.serve() as server:
        spend(server, key, 7)
        wait_for(lambda: "usage counts are kept in memory" in server.log(), "the warning")
        spend(server, key, 4)
        sql(url, "ALTER TABLE tenantctl.usage_by_key DROP CONSTRAINT in_the_way")
    assert (verifies(cli), verifies(cli, "key")) == (11, 11)


@pytest.mark.parametrize("table, by", [("usage_by_hour", "tenant"), ("usage_by_key", "key")])
def test_a_locked_row_of_usage_holds_up_no_other_tenants_counts_and_loses_none(cli, cluster, database, table, by):
    cli.run("tenant", "create", "initech", "--name", "Initech")
    locked, other = cli.issue_key("globex"), cli.issue_key("initech")
    with cli.serve() as server:
        spend(server, locked, 1)
        wait_for(lambda: verifies(cli, by) == 1, "the first count")
        with cluster.transaction(database) as holder:
            holder.execute(f"SELECT FROM tenantctl.{table} FOR UPDATE")
            for others in (10, 20):
                spend(server, locked, 2)
                spend(server, other, 10)
                wait_for(lambda: verifies(cli, by) == 1 + others, "the other tenant's counts", 20)
        wait_for(lambda: verifies(cli, by) == 25, "the counts that had to wait")


def test_a_flood_of_made_up_products_leaves_another_tenants_names_alone(cli):
    cli.run("tenant", "create", "initech", "--name", "Initech")
    flooding, paying = cli.issue_key("initech"), cli.issue_key("globex")
    with cli.serve() as server:
        assert spend_many(server, ({"key": flooding, "product": f"p{n}"} for n in range(101_000))) == {
            "not_entitled": 101_000}
        spend(server, paying, 1, use={"tokens": 5})
    assert [(row["meter"], row["used"]) for row in cli.json("usage", "globex")] == [("requests", 1), ("tokens", 5)]


def plant(cli, url, *days_ago):
    for days in days_ago:
        sql(url, "INSERT INTO tenantctl.usage_by_hour SELECT date_trunc('hour', now()) - %s * interval '24 hours', id, "
                 "'=SUM(1)', 'valid', 'requests', %s, %s FROM tenantctl.tenants", days, days, days)


def test_retention_is_a_setting(cli, url):
    plant(cli, url, 3, 20)
    with cli.with_env(TENANTCTL_USAGE_RETENTION="10d").serve():
        wait_for(lambda: verifies(cli) == 3, "the sweep")


def test_the_chart_shows_quiet_days_too(cli, url):
    plant(cli, url, 2, 4)
    lines = cli.run("usage", "globex", "--since", "30d").stdout.splitlines()
    assert lines[0] == "requests: 6 used; 0 of 6 verifies refused"
    assert [line.split()[3] for line in lines[2:]] == ["4", "0", "2"]
    assert lines[2].count("█") == 2 * lines[4].count("█") > 0


def test_csv_has_the_tenant_and_product_for_billing_and_runs_no_formula(cli, url):
    plant(cli, url, 2)
    (row,) = csv.DictReader(cli.run("usage", "--format", "csv").stdout.splitlines())
    assert (row["tenant"], row["product"], row["meter"], row["used"]) == ("globex", "'=SUM(1)", "requests", "2")
    assert row["tenant_id"] == cli.json("tenant", "show", "globex")["id"]


def test_a_report_whose_range_was_rounded_says_so_beside_its_output(cli, url):
    plant(cli, url, 2)
    rounded = cli.run("usage", "--format", "csv", "--since", "2020-01-01T10:30:00Z")
    assert "counted by the hour, so this is from 2020-01-01T10:00:00Z" in rounded.stderr
    assert len(list(csv.DictReader(rounded.stdout.splitlines()))) == 1
    assert cli.run("usage", "--format", "csv", "--since", "2020-01-01T10:00:00Z").stderr == ""


def plant_many(url, tenants, hours):
    """Each tenant has two meters in each of the hours from the start of 2020."""
    sql(url, """INSERT INTO tenantctl.usage_by_hour
                SELECT '2020-01-01Z'::timestamptz + hour * interval '1 hour', md5(tenant::text)::uuid, '', 'valid',
                       meter, 1, tenant + hour
                FROM generate_series(0, %s - 1) AS hour, generate_series(1, %s) AS tenant,
                     unnest('{requests,tokens}'::text[]) AS meter; ANALYZE tenantctl.usage_by_hour""", hours, tenants)


def test_two_reports_that_meet_within_an_hour_add_up_to_the_whole_and_say_so(cli, url):
    plant_many(url, tenants=2, hours=5)
    meeting, start = "2020-01-01T02:30:00Z", "2020-01-01T00:00:00Z"
    assert billed(cli, "tokens", "--since", start, "--until", meeting) + billed(
        cli, "tokens", "--since", meeting) == billed(cli, "tokens", "--since", start) == 35
    assert "until 2020-01-01T02:00:00Z" in cli.run("usage", "--since", start, "--until", meeting).stderr


def pages(server, query):
    cursor = ""
    while cursor is not None:
        page = server.call("GET", f"/v1/usage?since=2020-01-01T03:00:00Z&{query}{cursor}").json
        yield page["items"]
        cursor = page.get("next_cursor") and "&cursor=" + page["next_cursor"]


@pytest.mark.parametrize("query, groups", [
    ("group_by=time,tenant&step=hour", "starts_at, tenant_id"),
    ("group_by=time,tenant", "date_trunc('day', starts_at, 'UTC'), tenant_id"),
    ("group_by=time,tenant&step=month", "tenant_id"),
    ("group_by=tenant", "tenant_id"),
    ("group_by=time", "date_trunc('day', starts_at, 'UTC')")])
def test_pages_of_a_large_report_have_each_sum_once_and_in_order(cli, url, query, groups):
    plant_many(url, tenants=600, hours=30)
    expected = sql(url, "SELECT sum(used) FROM tenantctl.usage_by_hour WHERE starts_at >= '2020-01-01T03:00Z' "
                        f"GROUP BY {groups}, meter ORDER BY {groups}, meter")
    with cli.with_env(TENANTCTL_USAGE_RETENTION="36500d").serve() as server:
        assert [(item["used"],) for page in pages(server, query + "&limit=333") for item in page] == expected


@pytest.mark.parametrize("query", ["group_by=time,tenant", "group_by=time,tenant&step=month", "group_by=tenant"])
def test_a_page_does_not_sum_the_rest_of_the_report(cli, url, query):
    """Counted in the rows that Postgres reads, which a busy machine does not change."""
    tenants, hours = 2000, 48
    plant_many(url, tenants, hours)
    with cli.with_env(TENANTCTL_USAGE_RETENTION="36500d").serve() as server:
        assert len(list(pages(server, query + "&limit=200"))) >= 20
    wait_for(lambda: sql(url, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()") == [(1,)],
             "the server's statistics")
    [(read,)] = sql(url, "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_user_tables WHERE relname = 'usage_by_hour'")
    assert read < 6 * (2 * tenants * hours)


def test_a_deleted_tenant_keeps_its_slug_and_its_keys_prefixes_in_a_report_even_after_a_prune(cli):
    key = cli.issue_key("globex")
    with cli.serve() as server:
        spend(server, key, 2)
    cli.run("tenant", "archive", "globex")
    cli.run("tenant", "delete", "globex", "--yes")
    cli.run("audit", "prune", "--before", "0s", "--archive", "old.jsonl", "--yes")
    (row,) = csv.DictReader(cli.run("usage", "--format", "csv", "--by", "key").stdout.splitlines())
    assert (row["tenant"], row["key"], row["used"]) == ("globex", key[:11], "2")


def test_a_stop_writes_many_counts_in_few_transactions(cli, url):
    """From a distance each costs several round trips, and a stop has only so long."""
    key = cli.issue_key("globex")
    with cli.serve() as server:
        connection = server.connect()
        sql(url, "ALTER TABLE tenantctl.usage_writers ADD CONSTRAINT in_the_way CHECK (false)")
        assert server.verdict(key) == "valid"
        wait_for(lambda: server.metric('task_failures_total{task="usage-counts"}') >= 3, "a long back-off")
        for call in range(50):
            request(connection, "POST", VERIFY, {"key": key, "use": {f"m{call}-{meter}": 1 for meter in range(16)}})
        sql(url, "ALTER TABLE tenantctl.usage_writers DROP CONSTRAINT in_the_way")
        connection.close()
    assert sql(url, "SELECT count(*) FROM tenantctl.usage_by_key") == [(801,)]
    assert sql(url, "SELECT last_batch FROM tenantctl.usage_writers")[0][0] <= 4
