"""The package's postinst, with stand-ins for the programs that would touch this machine's services."""
import subprocess

import pytest

from lab.postgres import restore
from lab.system import ROOT


@pytest.fixture
def upgrade(bare, url):
    """Runs the script, and returns what it printed, which includes each call of a stand-in."""
    home = bare.home
    (home / "config.toml").write_text(f'[database]\nurl = "{url}"\n')
    stand_ins = {"getent": "", "systemctl": 'echo "systemctl $*"', "deb-systemd-invoke": 'echo "by policy: $*"',
                 "runuser": 'shift 3; exec "$@"'}
    for name, body in stand_ins.items():
        (home / name).write_text(f"#!/bin/sh\n{body}\n")
        (home / name).chmod(0o755)
    script = (ROOT / "packaging/debian/postinst").read_text()
    script = script.replace("/etc/tenantctl", str(home)).replace("/run/systemd/system", str(home))
    return lambda: subprocess.run(["sh", "-c", script, "postinst", "configure", "1.0.0"], check=True, text=True,
                                  env={**bare.env, "PATH": f"{home}:{bare.env['PATH']}"}, capture_output=True).stdout


def test_an_upgrade_leaves_the_old_server_running_until_the_schema_is_migrated(upgrade, url):
    restore(url, (ROOT / "tests/fixtures/1.0.0/dump.sql").read_text())
    printed = upgrade()
    assert "db migrate" in printed and "try-restart" not in printed


def test_with_a_current_schema_it_restarts_by_the_hosts_policy(upgrade, cli):
    restarts = [line for line in upgrade().splitlines() if "restart" in line]
    assert restarts == ["by policy: try-restart tenantctl.service"]


def test_a_database_that_cannot_be_reached_is_not_said_to_need_a_migration(upgrade, bare, cluster):
    (bare.home / "config.toml").write_text(f'[database]\nurl = "{cluster.url("absent")}"\n')
    printed = upgrade()
    assert 'database "absent" does not exist' in printed
    assert "db migrate" not in printed and "try-restart" not in printed
