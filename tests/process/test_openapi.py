"""openapi.yaml in other people's tools."""
import os
import shutil
import subprocess

from lab.system import ROOT

NODE = ROOT / "tests/node"


def tool(directory, name, *arguments):
    offline = {"REDOCLY_TELEMETRY": "off", "REDOCLY_SUPPRESS_UPDATE_NOTICE": "true", "CI": "true"}
    done = subprocess.run([NODE / "node_modules/.bin" / name, *arguments], cwd=directory, env={**os.environ, **offline},
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_redocly_finds_nothing():
    assert "is valid" in tool(NODE, "redocly", "lint", ROOT / "openapi.yaml")


def test_a_generated_client_type_checks_and_does_the_main_job(cli):
    (cli.home / "node_modules").symlink_to(NODE / "node_modules")
    shutil.copy(NODE / "client.ts", cli.home)
    shutil.copy(NODE / "package.json", cli.home)
    with cli.serve("--auth", "required") as server:
        (cli.home / "served.yaml").write_text(server.call("GET", "/openapi.yaml").text)
        tool(cli.home, "openapi-typescript", "served.yaml", "--output", "registry.d.ts")
        tool(cli.home, "tsc", "--strict", "--module", "nodenext", "--target", "es2022", "--types", "node",
             "--skipLibCheck", "client.ts")
        printed = subprocess.check_output(
            ["node", "client.js", f"http://127.0.0.1:{server.port}", cli.issue_token("typed", "admin")], cwd=cli.home)
    assert printed == b"tenant.created apikey.created apikey.revoked\n"
