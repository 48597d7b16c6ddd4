"""No stream holds up another, and the number of streams costs the database nothing."""
import contextlib

import pytest

from lab.customers import LARGE, Customers
from lab.link import Link
from lab.postgres import local_url, sql
from lab.streams import Stream

CHANGE = {"action": "change", "metadata": {"changes": {"name": 1}}}
LOOKS_INTO_EACH = "origin=client&changed=name"


@pytest.fixture
def customers(cli):
    return Customers(cli)


def test_a_stream_at_the_head_goes_before_those_that_search_large_events(customers):
    with customers.serving() as server, contextlib.ExitStack() as stack:
        customers.append(customers.greedy, 1500, LARGE)
        [needle] = customers.append(customers.greedy, 1, CHANGE)
        quiet = stack.enter_context(Stream(server, token=customers.globex.token))
        searching = [stack.enter_context(Stream(server, f"after=0&{LOOKS_INTO_EACH}", customers.greedy.token))
                     for _ in range(8)]
        arrivals = [quiet.wait_for(customers.append(customers.globex)[0]) for _ in range(3)]
        assert max(arrivals) < min(stream.wait_for(needle) for stream in searching)
        assert [stream.ids for stream in searching] == [[needle]] * 8


def test_a_stream_that_is_searching_ends_with_its_token(cli, customers):
    with customers.serving() as server, contextlib.ExitStack() as stack:
        customers.append(customers.greedy, 1500, LARGE)
        [needle] = customers.append(customers.greedy, 1, CHANGE)
        doomed = cli.run("token", "issue", "doomed", "--tenant", "greedy", "--role", "read").stdout.strip()
        *others, stream = [stack.enter_context(Stream(server, f"after=0&{LOOKS_INTO_EACH}", token))
                           for token in [customers.greedy.token] * 7 + [doomed]]
        cli.run("token", "revoke", "doomed")
        assert stream.ended.wait(60)
        assert [other.ids for other in others] == [[]] * 7
        others[0].wait_for(needle)


def test_a_burst_of_large_events_on_a_thin_link_delays_only_those_who_follow_it(cli, cluster, database, customers):
    with Link(cluster.port, bits_a_second=40e6) as link, \
            cli.with_env(DATABASE_URL=local_url(link.port, database)).serve("--auth", "required") as far, \
            customers.serving(), Stream(far, token=customers.greedy.token) as flooded, \
            Stream(far, token=customers.globex.token) as quiet:
        burst = customers.append(customers.greedy, 500, LARGE)
        assert quiet.wait_for(customers.append(customers.globex)[0]) < flooded.wait_for(burst[-100])
        flooded.wait_for(burst[-1])
        assert flooded.ids == burst


def test_streams_at_the_head_share_their_reads(cluster, database, url, customers):
    sql(url, f"ALTER DATABASE {database} SET log_statement = 'all'")
    with customers.serving() as server, contextlib.ExitStack() as stack, open(cluster.directory / "log") as log:
        streams = [stack.enter_context(Stream(server, token=customers.admin)) for _ in range(100)]
        log.read()
        [event] = customers.append(customers.globex)
        for stream in streams:
            stream.wait_for(event)
        assert log.read().count("erased_by FROM tenantctl.audit_events") < 10
