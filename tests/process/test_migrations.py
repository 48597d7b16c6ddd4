"""Migrating a database that 1.0.0 filled, and living with a schema from a later release."""
import contextlib
import re

import psycopg2
import pytest

from lab.postgres import local_url, restore, sql
from lab.system import ROOT


@pytest.fixture
def old(bare, url):
    """A CLI on a database at schema version 1."""
    restore(url, (ROOT / "tests/fixtures/1.0.0/dump.sql").read_text())
    return bare.with_env(DATABASE_URL=url)


def test_a_migration_behind_a_backup_holds_nobody_up(old, cluster, database, url):
    with cluster.transaction(database) as backup:
        backup.execute("LOCK tenantctl.api_keys IN SHARE MODE")
        migrator = old.start("db", "migrate")
        assert "waiting for a table" in migrator.stderr.readline()
        sql(url, "SET lock_timeout = '20s'; UPDATE tenantctl.tenants SET name = name")
        assert migrator.poll() is None
    assert migrator.wait() == 0
    old.run("db", "status", "--check")


def test_status_says_whether_the_schema_will_do(old):
    assert "behind" in old.run("db", "status", "--check", code=6).stdout
    old.run("db", "status")


def test_migrations_are_not_hidden_from_the_caches(old, url):
    sql(url, """CREATE FUNCTION mend() RETURNS event_trigger LANGUAGE plpgsql AS
                $$ BEGIN UPDATE tenantctl.tenants SET plan = 'mended' WHERE plan <> 'mended'; END $$;
                CREATE EVENT TRIGGER mend ON ddl_command_start WHEN TAG IN ('CREATE TABLE') EXECUTE FUNCTION mend()""")
    before = sql(url, "SELECT count FROM tenantctl.manual_edits")
    old.run("db", "migrate")
    assert sql(url, "SELECT count FROM tenantctl.manual_edits") > before


def test_the_table_that_1_0_0_reads_still_lets_it_in(old, url):
    old.run("db", "migrate")
    assert sql(url, "SELECT max(version) FROM tenantctl.migrations") == [(1,)]


def test_a_later_migration_that_admits_this_binary_does_not_stop_it(cli, url):
    key = cli.issue_key("globex")
    sql(url, "INSERT INTO tenantctl.migration_history VALUES (998, 'later', now(), '1.0.0')")
    cli.run("key", "revoke", key[:11])
    assert "still works" in cli.run("db", "status", "--check").stdout
    assert "up to date" in cli.run("db", "migrate").stderr


def test_a_later_migration_that_shuts_this_binary_out_names_the_one_to_get(cli, url):
    sql(url, "INSERT INTO tenantctl.migration_history VALUES (998, 'later', now(), '10.2.0')")
    assert "Upgrade tenantctl to 10.2.0 or later" in cli.run("tenant", "list", code=5).stderr


def test_a_server_role_gets_the_new_tables_and_a_reader_only_reads_them(old, cluster, database, url):
    sql(url, """CREATE ROLE "old server" LOGIN; CREATE ROLE old_reader LOGIN; CREATE ROLE old_report;
                GRANT USAGE ON SCHEMA tenantctl TO "old server", old_reader, old_report;
                GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA tenantctl TO "old server";
                GRANT SELECT ON ALL TABLES IN SCHEMA tenantctl TO old_reader;
                GRANT SELECT ON tenantctl.tenants TO old_report""")
    granted = old.run("db", "migrate").stderr
    assert set(re.findall(r"GRANT (.*) ON .* TO old_reader;", granted)) == {"SELECT"}
    assert "old_report" not in granted
    checks = old.with_env(DATABASE_URL=local_url(cluster.port, database, "old%20server")).json("doctor", code=None)
    assert [check["status"] for check in checks["checks"] if check["name"] == "privileges"] == ["ok"]
    assert "GRANT" not in old.run("db", "migrate").stderr
    unreadable = ("SELECT relname FROM pg_class WHERE relnamespace = 'tenantctl'::regnamespace AND relkind = 'r' "
                  "AND NOT has_table_privilege(%s, oid, 'SELECT')")
    assert sql(url, unreadable, "old server") == sql(url, unreadable, "old_reader") == [("erased_tenants",)]


def test_the_names_of_tenants_that_were_deleted_earlier_come_from_the_log(cli, url):
    key = cli.issue_key("globex")
    cli.run("tenant", "archive", "globex")
    cli.run("tenant", "delete", "globex", "--yes")
    sql(url, "TRUNCATE tenantctl.deleted_names;" + (ROOT / "sql/016_deleted_names_from_log.sql").read_text())
    assert sql(url, "SELECT name FROM tenantctl.deleted_names ORDER BY key_id") == [("globex",), (key[:11],)]


def test_a_line_of_rotations_from_before_the_upgrade_keeps_its_limit(cli, url):
    def rotate(key):
        return cli.json("key", "rotate", key["api_key"]["id"])

    first = cli.json("key", "issue", "globex", "--name", "k")
    cli.run("limit", "set", "requests", "7/total", "--key", first["api_key"]["id"])
    third = rotate(rotate(first))
    sql(url, "TRUNCATE tenantctl.key_lines")
    newest = rotate(third)  # As between the migration that makes the table and the one that fills it.
    sql(url, (ROOT / "sql/018_key_lines_from_keys.sql").read_text())
    assert sql(url, "SELECT first_key_id::text, rotations FROM tenantctl.key_lines ORDER BY rotations") == [
        (first["api_key"]["id"], rotations) for rotations in (1, 2, 3)]
    assert cli.json("key", "verify", stdin=newest["plaintext"])["limits"][0]["amount"] == 7


def upgrade_check(cli):
    return next(check for check in cli.json("doctor", code=None)["checks"] if check["name"] == "upgrade")


def oldest_binaries(cli):
    return {one.get("oldest_binary") for one in cli.json("db", "status")["migrations"]}


def test_a_new_database_starts_with_its_upgrade_finished(cli):
    assert cli.json("db", "status")["finished"]
    assert upgrade_check(cli)["status"] == "ok"
    assert "finished already" in cli.run("db", "migrate", "--finish").stderr


def test_migrating_lets_older_releases_in_and_reminds_of_the_second_step(old):
    assert "db migrate --finish" in old.run("db", "migrate").stderr
    assert oldest_binaries(old) == {None, "1.0.0"}
    assert "db migrate --finish" in old.run("db", "status", "--check").stdout
    assert upgrade_check(old)["status"] == "warning" and "db migrate --finish" in upgrade_check(old)["advice"]


def test_finishing_raises_the_oldest_binary_where_each_release_looks(old, url):
    assert old.json("db", "migrate", "--finish")["finished"]
    assert "1.2.0" in oldest_binaries(old)
    assert sql(url, "SELECT max(version) FROM tenantctl.migrations") == [(old.json("db", "status")["schema_version"],)]
    assert upgrade_check(old)["status"] == "ok"


# As a server of 1.1.0 renews its lease. tests/upgrade/ has the real one.
OLD_LEASE = "SET LOCAL jit = off; SELECT * FROM tenantctl.news_since(0, '', 0)"


def test_finishing_is_refused_beside_an_older_server_whose_statements_it_cannot_read(old, url):
    old.run("db", "migrate")
    finishing = old.start("db", "migrate", "--finish")
    while finishing.poll() is None:
        sql(url, "/* as good as hidden */" + OLD_LEASE)
    assert finishing.returncode == 4 and "older than 1.2.0 is still connected" in finishing.stderr.read()
    assert not old.json("db", "status")["finished"]


def test_finishing_is_refused_beside_an_older_server_that_has_stalled(old, url):
    old.run("db", "migrate")
    with contextlib.closing(psycopg2.connect(url)) as stalled:
        stalled.autocommit = True
        stalled.cursor().execute(OLD_LEASE)
        assert f"backend {stalled.get_backend_pid()}" in old.run("db", "migrate", "--finish", code=4).stderr


def test_a_present_server_does_not_keep_an_upgrade_from_being_finished(old):
    with old.serve():
        assert not old.json("db", "status")["finished"]
        assert old.json("db", "migrate", "--finish")["finished"]


def test_an_older_server_that_returns_after_the_finish_is_told_and_doctor_warns(cli, url):
    with contextlib.closing(psycopg2.connect(url)) as returned:
        returned.autocommit = True
        with pytest.raises(psycopg2.Error, match="needs tenantctl 1.2.0"):
            returned.cursor().execute(OLD_LEASE)
        assert "an older server is connected" in upgrade_check(cli)["message"]
