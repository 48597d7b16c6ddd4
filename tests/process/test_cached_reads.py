"""What a portal reads on every page comes from memory, and other small reads take one statement."""
import re

from lab.postgres import sql
from lab.system import wait_for


def test_a_tenant_its_entitlements_and_the_catalog_are_read_without_the_database(cli, cluster, database):
    tenant = cli.json("tenant", "show", "globex")["id"]
    paths = ["/v1/tenants/by-slug/globex", f"/v1/tenants/{tenant}", f"/v1/entitlements?tenant_id={tenant}",
             "/v1/catalog"]
    with cli.serve() as server:
        wait_for(lambda: server.metric("cache_trusted") == 1, "the lease")
        before = [server.call("GET", path).text for path in paths]
        with cluster.transaction(database) as cursor:
            cursor.execute("LOCK tenantctl.tenants, tenantctl.entitlements, tenantctl.products")
            assert [server.call("GET", path).text for path in paths] == before


def test_a_key_and_a_list_of_projects_take_one_statement_each(cli, cluster, database, url):
    key = cli.json("key", "issue", "globex", "--name", "k")["api_key"]
    cli.run("project", "create", "globex", "staging")
    paths = {"api_keys": f"/v1/api-keys/{key['id']}", "projects": f"/v1/projects?tenant_id={key['tenant_id']}"}
    with cli.serve() as server:
        for table, path in paths.items():
            def is_last_statement():
                assert server.call("GET", path).status == 200
                # In a transaction, a connection's last statement would be the COMMIT.
                last = sql(url, "SELECT query FROM pg_stat_activity WHERE state = 'idle' AND datname = %s", database)
                return any(re.match(rf"SELECT .* FROM tenantctl.{table} .*id = \$1", query) for (query,) in last)

            wait_for(is_last_statement, "a statement outside a transaction")
