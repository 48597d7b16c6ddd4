"""Limits and usage with thousands of busy tenants, each with one key."""
import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.link import Link
from lab.many import import_keys, plaintext
from lab.postgres import local_url, sql
from lab.product import CHEAP_ARGON2, VERIFY_SECRET, Cli
from lab.system import wait_for
from spending import billed, spend, spend_many

TENANTS = 20_000


@pytest.fixture(scope="module")
def template(cluster, tmp_path_factory):
    name = cluster.create_database()
    cli = Cli(tmp_path_factory.mktemp("template"), DATABASE_URL=cluster.url(name), **CHEAP_ARGON2, **VERIFY_SECRET)
    cli.run("db", "migrate")
    import_keys(cli, TENANTS, keys_of_tenant=1)
    sql(cluster.url(name), "ANALYZE")
    return name


@pytest.fixture
def database(cluster, template):
    return cluster.create_database(template)


def calls(tenants):
    return ({"key": plaintext(number)} for number in range(tenants))


def test_a_stop_far_from_the_database_reports_every_block_and_writes_every_count(cli, cluster, database, url):
    cli.run("limit", "set", "requests", "1000000/total", "--plan", "starter")
    with Link(cluster.port, round_trip=0.04) as link:
        with cli.with_env(DATABASE_URL=local_url(link.port, database)).serve() as server:
            valid = spend_many(server, calls(TENANTS), connections=900)["valid"]
    assert valid > 0.9 * TENANTS and "did not finish" not in server.log()
    assert sql(url, "SELECT sum(taken), count(*) FILTER (WHERE holdings <> '{}') FROM tenantctl.limit_counters") == [
        (valid, 0)]
    assert billed(cli, "requests") == billed(cli, "requests", "--by", "key") == valid


def test_tenants_that_retry_over_their_limits_keep_no_other_from_its_event(cli, cluster, database, url):
    cli.run("limit", "set", "requests", "1/month", "--plan", "starter")
    # Its id sorts last, where counters that were taken in their order never got their turn.
    [(slug,)] = sql(url, "SELECT slug FROM tenantctl.tenants WHERE slug > 't-02000' ORDER BY id DESC LIMIT 1")
    with Link(cluster.port, round_trip=0.01) as link, ThreadPoolExecutor(1) as pool, \
            cli.with_env(DATABASE_URL=local_url(link.port, database)).serve() as server:
        recorded = []

        def retry():
            for _ in itertools.takewhile(lambda _: not recorded, range(10)):
                spend_many(server, calls(1500))
                time.sleep(2)

        spend_many(server, calls(1500))
        retrying = pool.submit(retry)
        assert spend(server, plaintext(int(slug[2:])), 1) == {"valid": 1}
        wait_for(lambda: retrying.done() or cli.events("--tenant", slug, "--action", "limit.reached"), "the event")
        recorded.append(not retrying.done())
    assert recorded == [True]
    assert len(cli.events("--action", "limit.reached")) == 1501


def test_a_short_window_keeps_one_row_for_each_tenant(cli, url):
    cli.run("limit", "set", "requests", "100/1s", "--plan", "starter")
    with cli.serve() as server:
        for _ in range(3):
            assert spend_many(server, calls(5000)) == {"valid": 5000}
            time.sleep(1)
    assert sql(url, "SELECT count(*) FROM tenantctl.limit_counters") == [(5000,)]


def test_usage_rows_are_written_no_faster_than_the_manual_says(cli, url):
    """A busy machine only makes this easier to meet."""
    sql(url, """CREATE SEQUENCE written;
        CREATE FUNCTION count_write() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('written');
            RETURN NEW; END $$;
        CREATE TRIGGER count_write BEFORE INSERT ON tenantctl.usage_by_hour
            FOR EACH ROW EXECUTE FUNCTION count_write()""")
    with cli.serve() as server:
        started, valid = time.monotonic(), 0
        while time.monotonic() < started + 10:
            valid += spend_many(server, calls(TENANTS))["valid"]
        [(written,)] = sql(url, "SELECT last_value FROM written")
        assert 1000 < written <= 1000 * (8 + time.monotonic() - started)
    assert billed(cli, "requests") == valid
