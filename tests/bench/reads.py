"""Small reads against pgbench's prepared SELECT. The verify benchmark runs these."""
import functools
import subprocess

from bench.common import CLIENT_CORE, HERE, SECONDS, SERVER_CORE, Load, Report, finish_wrk, in_turns, pgbench
from lab.postgres import sql
from lab.product import Cli

HOLDINGS = '[tenants.{0}]\nprojects = {{web = {{}}, app = {{}}}}\nentitlements = {{sso = {{}}, backup = {{}}}}\n'


def small_reads(report: Report, cli: Cli, url: str) -> None:
    """The server logs each of these requests to a file."""
    tenants = sql(url, "SELECT id::text, slug FROM tenantctl.tenants")
    cli.run("apply", "-f", "-", stdin='products = {sso = {name = "SSO"}, backup = {name = "Backup"}}\n'
            + "".join(HOLDINGS.format(slug) for _, slug in tenants))
    sql(url, "VACUUM ANALYZE")
    keys = sql(url, "SELECT id::text FROM tenantctl.api_keys LIMIT 10000")
    select = (f"\\set n random(0, {len(tenants) - 1})\n"
              "SELECT * FROM tenantctl.tenants WHERE slug = 't-' || lpad(:n::text, 5, '0')")
    works = {"A tenant by its slug": ([f"/v1/tenants/by-slug/{slug}" for _, slug in tenants], 1.5),
             "A tenant's entitlements": ([f"/v1/entitlements?tenant_id={one}" for one, _ in tenants], 1.5),
             "The catalog": (["/v1/catalog"], 1.5),
             "A key": ([f"/v1/api-keys/{one}" for (one,) in keys], 0.5),
             "A tenant's projects": ([f"/v1/projects?tenant_id={one}" for one, _ in tenants], 0.5)}
    with cli.serve(prefix=SERVER_CORE) as server:
        def read(paths: list[str]) -> Load:
            (cli.home / "paths").write_text("\n".join(paths))
            return finish_wrk(subprocess.Popen(
                [*CLIENT_CORE, "wrk", "-t1", "-c64", f"-d{SECONDS}s", "-s", str(HERE / "reads.lua"),
                 f"http://127.0.0.1:{server.port}", "--", str(cli.home / "paths")], stdout=subprocess.PIPE, text=True))

        loads = in_turns({**{work: functools.partial(read, paths) for work, (paths, _) in works.items()},
                          "pgbench": lambda: pgbench(url, select, CLIENT_CORE)})
    for work, (_, least) in works.items():
        report.rates(f"{work}, against pgbench", loads[work], loads["pgbench"], least)
