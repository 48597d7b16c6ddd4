"""Files in and out, between databases."""
import csv
import io

import pytest

from lab.postgres import sql
from lab.system import ROOT

EXAMPLE = ROOT / "examples/registry.toml"


@pytest.fixture
def empty(cli, cluster):
    other = cli.with_env(DATABASE_URL=cluster.url(cluster.create_database()))
    other.run("db", "migrate")
    return other


def test_the_example_applies_once_and_exports_the_same_twice(cli, empty):
    plan = cli.run("apply", "-f", EXAMPLE, "--dry-run").stdout
    assert "~ tenant.activated globex  status: trial -> active, plan: starter -> enterprise" in plan
    assert "+ entitlement.granted globex/sso" in plan
    cli.run("apply", "-f", EXAMPLE, "--check", code=6)
    assert len(cli.events()) == 1

    applies = [cli.start("apply", "-f", EXAMPLE) for _ in range(3)]
    assert sorted(len(run.communicate()[0].splitlines()) for run in applies) == [0, 0, 8]
    assert cli.json("apply", "-f", EXAMPLE, "--check") == {"dry_run": True, "changes": []}
    assert len(cli.events()) == 9

    exported = cli.run("export").stdout
    empty.run("apply", "-f", "-", stdin=exported)
    assert empty.run("export").stdout == exported
    assert cli.json("export")["tenants"]["globex"]["erp_customer_id"] == "00123"


def test_a_file_past_the_limit_is_refused(cli):
    with open(cli.home / "huge", "wb") as huge:
        huge.truncate(64 * 1024 * 1024 + 1)
    for command in (["apply", "-f"], ["tenant", "import"], ["key", "import"]):
        assert "larger than the limit of 64 MiB" in cli.run(*command, "huge", code=2).stderr
        assert "No such file" in cli.run(*command, "absent", code=2).stderr


def test_a_csv_list_is_safe_and_imports_back_unchanged(cli, empty):
    for slug, name in (("formula", '=HYPERLINK("x")'), ("lines", " two\nlines, 'quoted' "), ("dash", "-'+1")):
        cli.run("tenant", "create", slug, "--name", name, "--sales-owner", "@home")
    cli.run("tenant", "activate", "formula", "--contract-end", "2099-01-01", "--erp-customer-id", "00123")
    cli.run("tenant", "cancel", "formula", "--at-period-end")
    cli.run("tenant", "archive", "dash")
    listed = cli.run("tenant", "list", "--format", "csv").stdout
    assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(io.StringIO(listed)) for cell in row)
    assert cli.json("tenant", "import", "-", stdin=listed)["changes"] == []

    empty.run("tenant", "import", "-", stdin=listed)
    there, here = ([{**tenant, "updated_at": ""} for tenant in side.json("tenant", "list")] for side in (empty, cli))
    assert there == here


def test_an_import_warns_and_asks(cli):
    (cli.home / "sales.csv").write_bytes("Slug;Name;Contract End;Region\r\nmuller;Müller;03/04/2027;EU\r\n"
                                         .encode("cp1252"))
    complaint = cli.run("tenant", "import", "sales.csv", code=2).stderr
    assert all(part in complaint for part in ("Windows-1252", '"Region"', "line 2, column 3", "--date-order"))
    cli.run("tenant", "import", "sales.csv", "--date-order", "dmy", "--dry-run")
    cli.run("tenant", "show", "muller", code=3)
    cli.run("tenant", "import", "sales.csv", "--date-order", "dmy")
    tenant = cli.json("tenant", "show", "muller")
    assert (tenant["name"], tenant["contract_end"]) == ("Müller", "2027-04-03")


def test_keys_move_to_another_registry_without_rekeying(cli, url, empty):
    live, revoked = cli.issue_key("globex", "--scope", "read"), cli.issue_key("globex")
    cli.run("key", "revoke", revoked[:11])
    rows = sql(url, "SELECT row_to_json(k)::text FROM (SELECT id, tenant_id, name, prefix, hash, scopes, product, "
                    "created_at, revoked_at FROM tenantctl.api_keys) AS k")
    keys = "\n".join(row for (row,) in rows)
    assert "import the tenants first" in empty.run("key", "import", "-", stdin=keys, code=2).stderr
    empty.run("tenant", "import", "-", stdin=cli.run("tenant", "list", "--format", "csv").stdout)
    assert [len(empty.json("key", "import", "-", stdin=keys)["changes"]) for _ in range(2)] == [2, 0]
    assert empty.json("key", "verify", stdin=live) == cli.json("key", "verify", stdin=live)
    assert empty.json("key", "verify", stdin=revoked, code=6)["reason"] == "revoked"
