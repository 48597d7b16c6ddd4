"""Nothing depends on the session, so it all works through transaction pooling."""
import json
import subprocess

import pytest

from lab.postgres import local_url, sql
from lab.product import BINARY
from process.revocation import Trial


@pytest.fixture
def url(cluster, database):
    cluster.configure("fsync", "off")  # Each test of the suite makes a database, and would wait for the disk.
    # The pooler keeps its connections, so these must be set before it opens one.
    sql(cluster.url(), f"ALTER DATABASE {database} SET TimeZone = 'Asia/Tokyo';"
                       f"ALTER DATABASE {database} SET DateStyle = 'German'")
    with cluster.pgbouncer() as port:
        yield local_url(port, database)


def test_the_store_suite_and_concurrent_migrations(bare, url):
    # [transport] uses no database, [simulation] is long, and [direct] would end the pooler's connections, not ours.
    suite = subprocess.run([BINARY.parent / "tests/tenantctl_tests", "~[transport]~[direct]~[simulation]"],
                           text=True, env={**bare.env, "TEST_DATABASE_URL": url}, capture_output=True)
    assert suite.returncode == 0 and "All tests passed" in suite.stdout, suite.stdout + suite.stderr


def test_revocation_and_following(cli):
    follower = cli.start("audit", "tail", "-f", "--json", "--after", "0")
    with cli.serve() as first, cli.serve() as second:
        trial = Trial(cli, [first, second]).run(lives=2)
    assert trial.stale == trial.unavailable == [] and len(trial.checked) >= 200
    expected = cli.events()
    assert [json.loads(follower.stdout.readline()) for _ in expected] == expected
    follower.terminate()
